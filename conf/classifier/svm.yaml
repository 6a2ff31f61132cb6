_target_: hsi_exp.classifiers.SVM
kernel: rbf
C: 100.0
sigma: 1.0
widths: median  # sigma is a multiple of the median distance; or absolute
search:
  sigma: [0.125, 0.25, 0.5, 1.0, 2.0, 4.0]
  C: [1.0, 10.0, 100.0, 1000.0, 10000.0]
