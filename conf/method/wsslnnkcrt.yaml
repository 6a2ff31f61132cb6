# @package _global_
defaults:
  - override /features: weighted_filter
  - override /classifier: kcrt

method:
  name: wsslnnkcrt
  title: WSSLNNKCRT
  summary: >-
    Weighted spatial-spectral local nearest neighbour kernel collaborative representation with
    Tikhonov regularisation. Smooths a pixel with similar neighbours, then rebuilds it from only its
    nearest training pixels.
  citation: "Proposed in the conclusions of Land 11(2):263 and Land 11(5):702, 2022"

classifier:
  dictionary: local
  nearest_classes: 4
  neighbors: 55
  lam: 0.01
  search:
    lam: [0.001, 0.01, 0.1, 1.0]
    nearest_classes: [2, 4, 6]
    neighbors: [15, 30, 55]
