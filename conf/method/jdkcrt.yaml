# @package _global_
defaults:
  - override /features: mean_filter
  - override /classifier: dkcrt

method:
  name: jdkcrt
  title: JDKCRT
  summary: >-
    Joint discriminative kernel collaborative representation with Tikhonov regularisation. Averages
    a window, then rebuilds it from training pixels with a term that sets the classes apart.
  citation: "Ma, Li, Li, Mei and Ma, IEEE GRSL 15:587, 2018; as in Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"

features:
  window: 5
classifier:
  lam: 0.001
  beta: 0.0001
