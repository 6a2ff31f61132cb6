# @package _global_
defaults:
  - override /features: correntropy
  - override /classifier: linear_svm

method:
  name: lcem
  title: LCEM
  summary: >-
    Local correntropy matrix. Describes a pixel by how closely its spectral components agree among
    similar pixels nearby.
  citation: "Zhang et al.; as in Spatial perception correntropy matrix, Applied Sciences 12:6797, 2022, doi:10.3390/app12136797"
