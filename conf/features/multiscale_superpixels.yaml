defaults: [adjacent_superpixels, _self_]
superpixels: 1Q
scales: 6
search:
  superpixels: [1Q, 2Q]
