# @package _global_
defaults:
  - override /features: patches
  - override /classifier: drcnn
  - override /tune: none

method:
  name: drcnn
  title: DR-CNN
  summary: >-
    Diverse region-based convolutional neural network. Reads six parts of the 11 x 11 patch around a
    pixel, each with its own branch. Needs the deep extra.
  citation: "Zhang, Li and Du, IEEE TIP 27:2623, 2018"
  outline: true
