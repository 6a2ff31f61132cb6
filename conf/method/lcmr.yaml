# @package _global_
defaults:
  - override /features: covariance
  - override /classifier: linear_svm

method:
  name: lcmr
  title: LCMR
  summary: Local covariance matrices and a linear SVM
  citation: "Fang et al., 2018; as in Spatial perception correntropy matrix, Applied Sciences 12:6797, 2022"
