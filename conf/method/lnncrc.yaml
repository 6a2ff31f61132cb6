# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: lnncrc

method:
  name: lnncrc
  title: LNNCRC
  summary: >-
    Local nearest neighbour collaborative representation classification. Rebuilds a spectrum from
    only its nearest training pixels in its nearest classes.
  citation: "Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"

tune:
  grid_limit: 4000  # its points share their work, so the paper's whole grid is searched
