# @package _global_
defaults:
  - override /features: superpixel_means
  - override /classifier: rmk

method:
  name: rmk
  title: RMK
  summary: >-
    Region-based relaxed multiple kernel collaborative representation. Rebuilds a pixel from
    training pixels, by its spectrum and by its regions at six sizes.
  citation: "Liu, Wu, Xiao and Yang, IEEE Access 5:20921, 2017"

features:
  scaling: clipped
  reduction: none
  descriptor: mean_std
  superpixels: [0.2Q, 0.5Q, 1Q, 2Q, 4Q, 8Q]
  search:
    superpixels: null
