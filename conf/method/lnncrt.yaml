# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: lnncrt

method:
  name: lnncrt
  title: LNNCRT
  summary: >-
    Local nearest neighbour collaborative representation with Tikhonov regularisation. Rebuilds a
    spectrum from only its nearest training pixels in its nearest classes, preferring the closest.
  citation: "Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"

tune:
  grid_limit: 4000  # its points share their work, so the paper's whole grid is searched
