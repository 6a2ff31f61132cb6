# @package _global_
defaults:
  - override /features: mean_filter
  - override /classifier: composite_svm

method:
  name: svmck
  title: SVMCK
  summary: >-
    Support vector machine with a composite kernel. Compares pixels by their spectra and by the
    means of square windows around them.
  citation: "Camps-Valls et al., IEEE GRSL 3:93, 2006"

features:
  scaling: standard
