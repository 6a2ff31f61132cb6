# @package _global_
defaults:
  - override /features: multiscale_superpixels
  - override /classifier: composite_svm

method:
  name: asmgssk_mnf
  title: ASMGSSK on MNF
  summary: >-
    Adjacent superpixel-based multiscale spatial-spectral kernel, on minimum noise fraction
    components. Reduces the bands to 30 clean components, then compares the regions around pixels.
  citation: "After Sun, Ma, Chen, Shim, Wu and Jeon, IEEE JSTARS 12:1905, 2019"

features:
  descriptor: kernel_mean
  sigma_d: null
classifier:
  mu: 0.0
  search:
    mu: null
    sigma_s: null
