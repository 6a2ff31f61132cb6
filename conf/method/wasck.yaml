# @package _global_
defaults:
  - override /features: adjacent_superpixels
  - override /classifier: composite_svm

method:
  name: wasck
  title: WASCK
  summary: An SVM on spectra and weighted adjacent superpixels
  citation: "Zhang and Chen, Remote Sensing 13(4):820, 2021"
