# @package _global_
defaults:
  - override /features: paper_superpixels
  - override /classifier: composite_svm

method:
  name: wasck_literal
  title: WASCK as printed
  summary: >-
    Weighted adjacent superpixel-based composite kernel, as printed. Compares spectra and regions of
    one size, with the paper's values and no search.
  citation: "Zhang and Chen, Remote Sensing 13(4):820, 2021"

features:
  superpixels: 14Q or 5.5Q on pavia  # 1,400 on Indian Pines and 1,100 on Pavia University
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
