# @package _global_
defaults:
  - override /features: adjacent_superpixels
  - override /classifier: composite_svm

method:
  name: scmk
  title: SCMK
  summary: >-
    Superpixel-based classification via multiple kernels. Compares pixels by their spectra, their
    regions and the regions next to those.
  citation: "Fang, Li, Duan, Ren and Benediktsson, IEEE TGRS 53:6663, 2015"

features:
  scaling: standard
  reduction: none
  descriptor: mean_and_neighbors
  sigma_d: null
classifier:
  mu: 0.2
  search:
    mu: null
