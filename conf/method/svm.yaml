# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: svm

method:
  name: svm
  title: SVM
  summary: An RBF SVM on the spectra alone
  citation: "Melgani and Bruzzone, IEEE TGRS 42:1778, 2004"

features:
  scaling: max
  search:
    scaling: [max, unit]
