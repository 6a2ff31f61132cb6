# @package _global_
defaults:
  - override /features: multiscale_superpixels
  - override /classifier: composite_svm

method:
  name: asmgssk
  title: ASMGSSK
  summary: An SVM on multiscale kernels between adjacent superpixels
  citation: "Sun, Ma, Chen, Shim, Wu and Jeon, IEEE JSTARS 12:1905, 2019"
  outline: true

features:
  descriptor: kernel_mean
  sigma_d: null
classifier:
  mu: 0.0
  search:
    mu: null
    sigma_s: null
