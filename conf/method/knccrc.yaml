# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: knccrc

method:
  name: knccrc
  title: KNCCRC
  summary: >-
    K-nearest class collaborative representation classification. Rebuilds a spectrum from only the
    few classes that are nearest to it.
  citation: "Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
