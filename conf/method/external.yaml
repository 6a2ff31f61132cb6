# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: external

method:
  name: external
  summary: >-
    Maps from another program. Scores the maps in classifier.folder, which were made from the pixels
    that `hsi-exp splits` wrote.
  citation: ""
