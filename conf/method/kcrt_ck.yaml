# @package _global_
defaults:
  - override /features: mean_filter
  - override /classifier: kcrt

method:
  name: kcrt_ck
  title: KCRT-CK
  summary: >-
    Kernel collaborative representation with Tikhonov regularisation and a composite kernel.
    Averages a window, then chooses the class whose training pixels rebuild it best.
  citation: "Li, Du and Xiong, IEEE GRSL 12:48, 2015; as in Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"

features:
  window: 5
classifier:
  lam: 0.01
