# @package _global_
defaults:
  - override /features: paper_superpixels
  - override /classifier: composite_svm

method:
  name: mwasck_literal
  title: MWASCK as printed
  summary: >-
    Multiscale weighted adjacent superpixel-based composite kernel, as printed. Compares spectra and
    regions of six sizes, with the paper's values and no search.
  citation: "Zhang and Chen, Remote Sensing 13(4):820, 2021"

features:
  superpixels: 1Q
  scales: 6
  sigma_d: 0.125
  sigma_r: 0.25
  widths: absolute
  search: null
classifier:
  C: 1000.0  # the paper does not give it
  mu: 0.1
  sigma_s: 0.25
  sigma_w: 0.0078125 or 0.015625 on pavia
  widths: absolute
  search: null
