_target_: hsi_exp.classifiers.CollaborativeClassifier
kernel: linear
penalty: ridge
dictionary: nearest_classes
classwise: false
lam: 0.003
nearest_classes: 2
search:
  nearest_classes: 1..classes
  lam: [0.001, 0.003, 0.005, 0.01, 0.03, 0.05, 0.1, 0.3, 0.5, 1.0]
