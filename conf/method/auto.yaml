# @package _global_
defaults:
  - override /features: contexts
  - override /classifier: experts

method:
  name: auto
  title: Auto
  summary: >-
    Automatically weighted experts. Classifiers that see more or less of a pixel's surroundings
    vote, with weights learnt from your labels and no tuning.
  citation: "This project; developed on the six scenes of its benchmark"
