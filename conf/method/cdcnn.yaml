# @package _global_
defaults:
  - override /features: patches
  - override /classifier: cdcnn
  - override /tune: none

method:
  name: cdcnn
  title: CD-CNN
  summary: >-
    Contextual deep convolutional neural network. Learns filters of three sizes on the 5 x 5 patch
    around a pixel. Needs the deep extra.
  citation: "Lee and Kwon, IEEE TIP 26:4843, 2017"

features:
  window: 5
