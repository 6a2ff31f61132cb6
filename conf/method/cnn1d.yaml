# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: cnn1d
  - override /tune: none

method:
  name: cnn1d
  title: 1-D CNN
  summary: >-
    One-dimensional convolutional neural network. Learns filters that slide along a pixel's
    spectrum. Needs the deep extra.
  citation: "Hu, Huang, Wei, Zhang and Li, Journal of Sensors, 2015"

features:
  scaling: minmax
