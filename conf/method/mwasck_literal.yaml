# @package _global_
defaults:
  - override /features: multiscale_superpixels
  - override /classifier: composite_svm

method:
  name: mwasck_literal
  title: MWASCK as printed
  summary: MWASCK on unit-length spectra with the printed widths
  citation: "Zhang and Chen, Remote Sensing 13(4):820, 2021"

features:
  scaling: unit
  reduction: none
  superpixels: 1Q
  sigma_d: 0.125
  sigma_r: 0.25
  widths: absolute
  search: null
classifier:
  mu: 0.1
  sigma_s: 0.25
  sigma_w: 0.0078125  # 2^-7 on Indian Pines; the paper uses 2^-6 on Pavia University
  widths: absolute
  search:
    mu: null
    sigma_s: null
    sigma_w: null
