defaults: [_superpixels, _self_]
descriptor: adjacent
superpixels: 8Q
weighted: true
sigma_d: 0.125
sigma_r: 2.0
widths: median  # sigma_r is a multiple of the median distance between adjacent means
search:
  superpixels: [2Q, 4Q, 8Q, 14Q]
  sigma_r: [0.5, 1.0, 2.0, 4.0]
