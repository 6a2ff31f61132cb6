# @package _global_
defaults:
  - override /features: fused
  - override /classifier: composite_ridge

method:
  name: fusion
  title: Fusion
  summary: >-
    Fusion of superpixel and diffusion kernels. Averages spectra within fields in seven ways, so
    that few labels go far, and needs no tuning.
  citation: "This project; developed on Indian Pines"

classifier:
  kernel: exponential
  sigma_w: 1.0
  mu: 0.0  # a spectral kernel adds nothing to the finest diffusion
