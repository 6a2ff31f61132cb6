_target_: hsi_exp.classifiers.CollaborativeClassifier
kernel: linear
penalty: ridge
dictionary: local
classwise: false
lam: 0.03
nearest_classes: 2
neighbors: 40
search:
  nearest_classes: 1..classes
  neighbors: [15, 20, 25, 30, 35, 40, 45, 50, 55, 60]
  lam: [0.001, 0.003, 0.005, 0.01, 0.03, 0.05, 0.1, 0.3, 0.5, 1.0]
