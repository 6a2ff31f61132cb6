# @package _global_
defaults:
  - override /features: spcm
  - override /classifier: linear_svm

method:
  name: spcm
  title: SPCM
  summary: >-
    Spatial perception correntropy matrix. Describes a pixel by how closely its spectral components
    agree, in the nearby window that resembles it most.
  citation: "Spatial Perception Correntropy Matrix for Hyperspectral Image Classification, Applied Sciences 12(13):6797, 2022, doi:10.3390/app12136797"
