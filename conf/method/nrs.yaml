# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: nrs

method:
  name: nrs
  title: NRS
  summary: >-
    Nearest regularised subspace. Each class alone rebuilds a spectrum, preferring the pixels that
    resemble it, and the best fit wins.
  citation: "Li, Tramel, Prasad and Fowler, IEEE TGRS 52:477, 2014; as in Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
