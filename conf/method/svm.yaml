# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: svm

method:
  name: svm
  title: SVM
  summary: >-
    Support vector machine. Separates each pair of classes by the widest margin, from the spectra
    alone.
  citation: "Melgani and Bruzzone, IEEE TGRS 42:1778, 2004"

features:
  scaling: max
  search:
    scaling: [max, unit]
