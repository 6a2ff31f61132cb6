# @package _global_
defaults:
  - override /features: amplitude
  - override /classifier: dkcrt

method:
  name: dkcrt
  title: DKCRT
  summary: KCRT with a discriminative term
  citation: "Ma, Li, Li, Mei and Ma, IEEE GRSL 15:587, 2018; as in Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022"
