# @package _global_
defaults:
  - override /features: amplitude
  - override /classifier: dkcrt

method:
  name: dkcrt
  title: DKCRT
  summary: >-
    Discriminative kernel collaborative representation with Tikhonov regularisation. Rebuilds a
    spectrum through a kernel, with a term that sets the classes apart.
  citation: "Ma, Li, Li, Mei and Ma, IEEE GRSL 15:587, 2018; as in Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"
