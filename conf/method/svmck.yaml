# @package _global_
defaults:
  - override /features: mean_filter
  - override /classifier: composite_svm

method:
  name: svmck
  title: SVMCK
  summary: An SVM on a spectral and a window-mean kernel
  citation: "Camps-Valls et al., IEEE GRSL 3:93, 2006"

features:
  scaling: standard
