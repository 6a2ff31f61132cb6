# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: knccrt

method:
  name: knccrt
  title: KNCCRT
  summary: >-
    K-nearest class collaborative representation with Tikhonov regularisation. Rebuilds a spectrum
    from only its nearest classes, preferring the pixels that resemble it.
  citation: "Su, Yu, Wu and Du, IEEE TGRS 59:6840, 2021; as in Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
