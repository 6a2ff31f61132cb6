# @package _global_
defaults:
  - override /features: adjacent_superpixels
  - override /classifier: composite_svm

method:
  name: wasck_mnf
  title: WASCK on MNF
  summary: >-
    Weighted adjacent superpixel-based composite kernel, on minimum noise fraction components.
    Reduces the bands to 30 clean components, then compares pixels and regions of one size.
  citation: "After Zhang and Chen, Remote Sensing 13(4):820, 2021"
