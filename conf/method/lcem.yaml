# @package _global_
defaults:
  - override /features: correntropy
  - override /classifier: linear_svm

method:
  name: lcem
  title: LCEM
  summary: Local correntropy matrices and a linear SVM
  citation: "Zhang et al.; as in Spatial perception correntropy matrix, Applied Sciences 12:6797, 2022"
