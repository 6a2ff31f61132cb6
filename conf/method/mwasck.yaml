# @package _global_
defaults:
  - override /features: multiscale_superpixels
  - override /classifier: composite_svm

method:
  name: mwasck
  title: MWASCK
  summary: WASCK on six scales
  citation: "Zhang and Chen, Remote Sensing 13(4):820, 2021"
