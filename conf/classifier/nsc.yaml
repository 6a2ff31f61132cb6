_target_: hsi_exp.classifiers.CollaborativeClassifier
kernel: linear
penalty: ridge
dictionary: all
classwise: true
lam: 7.5
search:
  lam: [3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5, 7.0, 7.5, 8.0]
