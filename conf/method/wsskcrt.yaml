# @package _global_
defaults:
  - override /features: weighted_filter
  - override /classifier: kcrt

method:
  name: wsskcrt
  title: WSSKCRT
  summary: >-
    Weighted spatial-spectral kernel collaborative representation with Tikhonov regularisation.
    Smooths a pixel with similar neighbours, then chooses the class whose training pixels rebuild it
    best.
  citation: "Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"

features:
  window: 9
classifier:
  lam: 0.01
