_target_: hsi_exp.classifiers.CompositeRidge
lam: 0.01
kernel: rbf  # or exponential
mu: 0.1  # the weight of the spectral kernel
sigma_s: 1.0
sigma_w: 0.5
widths: median
weights: fixed
