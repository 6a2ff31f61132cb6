# @package _global_
defaults:
  - override /features: random_patches
  - override /classifier: svm

method:
  name: rpnet
  title: RPNet
  summary: Random-patch convolutions and an RBF SVM
  citation: "Xu et al., 2018; as in Spatial perception correntropy matrix, Applied Sciences 12:6797, 2022"
