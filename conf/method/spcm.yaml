# @package _global_
defaults:
  - override /features: spcm
  - override /classifier: linear_svm

method:
  name: spcm
  title: SPCM
  summary: LCEM on the best of nine windows
  citation: "Spatial perception correntropy matrix, Applied Sciences 12:6797, 2022"
