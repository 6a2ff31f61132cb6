# @package _global_
defaults:
  - override /features: weighted_filter
  - override /classifier: dkcrt

method:
  name: wssdkcrt
  title: WSSDKCRT
  summary: >-
    Weighted spatial-spectral discriminative kernel collaborative representation with Tikhonov
    regularisation. Smooths a pixel with similar neighbours, then rebuilds it with a term that sets
    the classes apart.
  citation: "Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"

features:
  window: 7
classifier:
  lam: 0.001
  beta: 0.0001
