_target_: hsi_exp.classifiers.CollaborativeClassifier
kernel: rbf
penalty: tikhonov
dictionary: all
classwise: false
sigma: 1.0  # times the width of the median rule
lam: 0.1
beta: 0.001
search:
  beta: [1.0e-7, 1.0e-6, 1.0e-5, 1.0e-4, 0.001, 0.01, 0.1, 1.0]
  lam: [1.0e-7, 1.0e-6, 1.0e-5, 1.0e-4, 0.001, 0.01, 0.1, 1.0]
