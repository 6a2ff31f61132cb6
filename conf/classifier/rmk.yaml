_target_: hsi_exp.classifiers.RelaxedMultipleKernel
lam: 1.0e-6
tau: 1.0e-5
eta: 0.5
sigma: 0.25
widths: absolute
search:
  sigma: [0.0625, 0.125, 0.25, 0.5]
  eta: [0.5, 0.9]
