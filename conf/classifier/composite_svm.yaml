_target_: hsi_exp.classifiers.CompositeSVM
C: 100.0
mu: 0.1  # the weight of the spectral kernel
sigma_s: 1.0
sigma_w: 0.5
widths: median  # each sigma is a multiple of its view's median distance; or absolute
weights: fixed  # or learned from the training pixels
search:
  mu: [0.05, 0.1, 0.2, 0.4]
  sigma_s: [0.25, 0.5, 1.0, 2.0]
  sigma_w: [0.125, 0.25, 0.5, 1.0, 2.0]
  C: [10.0, 100.0, 1000.0]
