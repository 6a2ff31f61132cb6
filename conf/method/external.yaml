# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: external

method:
  name: external
  summary: The maps that another program made from `hsi-exp splits`, in classifier.folder
  citation: ""
