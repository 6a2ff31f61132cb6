defaults: [covariance, _self_]
matrix: correntropy
sigma: 0.05
window: spread  # 30 standard deviations of the first principal component
neighbors: 0.55
# SPCM inherits this space, so that the two can be compared. With a window of 25, its side windows
# would need a block buffer of 24 pixels, which leaves little of a small scene to test.
search:
  window: [7, 9, 11, 13]
  neighbors: [0.55, 0.8]
