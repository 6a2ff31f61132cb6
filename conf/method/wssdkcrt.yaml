# @package _global_
defaults:
  - override /features: weighted_filter
  - override /classifier: dkcrt

method:
  name: wssdkcrt
  title: WSSDKCRT
  summary: A correlation-weighted filter, then DKCRT
  citation: "Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"

features:
  window: 7
classifier:
  lam: 0.001
  beta: 0.0001
