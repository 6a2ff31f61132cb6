_target_: hsi_exp.classifiers.SVM
kernel: linear
C: 1.0
search:
  C: [0.1, 1.0, 10.0]
