# @package _global_
defaults:
  - override /features: paper_superpixels
  - override /classifier: composite_svm

method:
  name: wasck
  title: WASCK
  summary: >-
    Weighted adjacent superpixel-based composite kernel. Compares pixels by their spectra and by the
    regions around them, at one size.
  citation: "Zhang and Chen, Remote Sensing 13(4):820, 2021"

features:
  superpixels: 8Q
  sigma_r: 4.0
  search:
    superpixels: [2Q, 4Q, 8Q, 14Q]
    sigma_r: null
classifier:
  C: 1000.0
  sigma_s: 2.0
  sigma_w: 0.125
  search:
    mu: [0.1, 0.3, 0.6, 0.9]
    sigma_s: null
    sigma_w: [0.0625, 0.125, 0.25, 0.5]
    C: null
