# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: crt

method:
  name: crt
  title: CRT
  summary: CRC with a distance-weighted (Tikhonov) penalty
  citation: "Li, Du and Xiong, IEEE GRSL 12:48, 2015; as in Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
