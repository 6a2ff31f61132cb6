# @package _global_
defaults:
  - override /features: amplitude
  - override /classifier: kcrt

method:
  name: kcrt
  title: KCRT
  summary: >-
    Kernel collaborative representation with Tikhonov regularisation. Rebuilds a spectrum from
    similar training pixels, through a kernel that allows curved class borders.
  citation: "Li, Du and Xiong, IEEE GRSL 12:48, 2015; as in Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"
