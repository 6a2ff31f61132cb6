# @package _global_
defaults:
  - override /features: paper_superpixels
  - override /classifier: composite_svm

method:
  name: asmgssk
  title: ASMGSSK
  summary: >-
    Adjacent superpixel-based multiscale spatial-spectral kernel. Compares pixels only by the
    regions around them, at six sizes.
  citation: "Sun, Ma, Chen, Shim, Wu and Jeon, IEEE JSTARS 12:1905, 2019"
  printed:  # These are absolute. A width that you set or search is relative.
    features.sigma_r: 0.1
    classifier.sigma_w: 0.0078125 or 0.03125 on pavia

features:
  superpixels: 1Q
  scales: 6
  sigma_d: null
  sigma_r: printed
  search: null
classifier:
  mu: 0.0
  sigma_w: printed
  C: 1097.496 or 630.3459 on pavia
  search: null
