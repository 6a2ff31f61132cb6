# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: crc

method:
  name: crc
  title: CRC
  summary: >-
    Collaborative representation classification. Rebuilds a spectrum from all training pixels, and
    chooses the class whose share rebuilds it best.
  citation: "Zhang, Yang and Feng, ICCV 2011; as in Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
