# @package _global_
defaults:
  - override /features: covariance
  - override /classifier: linear_svm

method:
  name: lcmr
  title: LCMR
  summary: >-
    Local covariance matrix representation. Describes a pixel by how its spectral components vary
    together among similar pixels nearby.
  citation: "Fang et al., 2018; as in Spatial perception correntropy matrix, Applied Sciences 12:6797, 2022, doi:10.3390/app12136797"
