# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: random_forest

method:
  name: rf
  title: Random forest
  summary: >-
    Random forest. Many decision trees, each grown on a random sample of the training spectra, vote
    on the class.
  citation: "Breiman, Machine Learning 45:5, 2001"
