_target_: hsi_exp.features.MatrixFeatures
scaling: max
reduction: mnf
components: 20
matrix: covariance
side_windows: false
window: 25
neighbors: 0.352  # a share of window²: 220 of 625
search:
  window: [9, 13, 17, 21, 25]
  neighbors: [0.352, 0.55, 0.8]
