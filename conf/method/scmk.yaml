# @package _global_
defaults:
  - override /features: adjacent_superpixels
  - override /classifier: composite_svm

method:
  name: scmk
  title: SCMK
  summary: An SVM on spectra, superpixel means and neighbourhood means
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
