# @package _global_
defaults:
  - override /features: superpixel_means
  - override /classifier: rmk

method:
  name: rmk
  title: RMK
  summary: Relaxed multiple kernels on six superpixel scales
  citation: "Liu, Wu, Xiao and Yang, IEEE Access 5:20921, 2017"

features:
  scaling: clipped
  reduction: none
  descriptor: mean_std
  superpixels: [0.2Q, 0.5Q, 1Q, 2Q, 4Q, 8Q]
  search:
    superpixels: null
