# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: crt

method:
  name: crt
  title: CRT
  summary: >-
    Collaborative representation with Tikhonov regularisation. Rebuilds a spectrum from all training
    pixels, preferring those that resemble it.
  citation: "Li, Du and Xiong, IEEE GRSL 12:48, 2015; as in Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
