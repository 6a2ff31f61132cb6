# @package _global_
defaults:
  - override /features: spcm
  - override /classifier: linear_svm

method:
  name: spcm
  title: SPCM
  summary: LCEM on the best of nine windows
  citation: "Spatial Perception Correntropy Matrix for Hyperspectral Image Classification, Applied Sciences 12(13):6797, 2022, doi:10.3390/app12136797"
