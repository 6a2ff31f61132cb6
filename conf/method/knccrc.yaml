# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: knccrc

method:
  name: knccrc
  title: KNCCRC
  summary: CRC on the K nearest classes
  citation: "Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
