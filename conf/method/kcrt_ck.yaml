# @package _global_
defaults:
  - override /features: mean_filter
  - override /classifier: kcrt

method:
  name: kcrt_ck
  title: KCRT-CK
  summary: A mean filter, then KCRT
  citation: "Li, Du and Xiong, IEEE GRSL 12:48, 2015; as in Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"

features:
  window: 5
classifier:
  lam: 0.01
