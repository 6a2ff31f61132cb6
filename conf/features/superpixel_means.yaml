defaults: [_superpixels, _self_]
descriptor: mean
superpixels: 2Q
search:
  superpixels: [1Q, 2Q, 4Q, 8Q]
