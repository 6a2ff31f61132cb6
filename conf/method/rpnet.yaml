# @package _global_
defaults:
  - override /features: random_patches
  - override /classifier: svm

method:
  name: rpnet
  title: RPNet
  summary: >-
    Random patches network. Filters the image with random patches of itself, and classifies the
    responses with a support vector machine.
  citation: "Xu et al., 2018; as in Spatial perception correntropy matrix, Applied Sciences 12:6797, 2022, doi:10.3390/app12136797"
