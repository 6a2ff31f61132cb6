# @package _global_
defaults:
  - override /features: multiscale_superpixels
  - override /classifier: composite_svm

method:
  name: mwasck_mnf
  title: MWASCK on MNF
  summary: >-
    Multiscale weighted adjacent superpixel-based composite kernel, on minimum noise fraction
    components. Reduces the bands to 30 clean components, then compares pixels and regions of six
    sizes.
  citation: "After Zhang and Chen, Remote Sensing 13(4):820, 2021"
