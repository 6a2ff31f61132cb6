# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: nsc

method:
  name: nsc
  title: NSC
  summary: >-
    Nearest subspace classification. Each class alone rebuilds a spectrum from its training pixels,
    and the best fit wins.
  citation: "Li, Tramel, Prasad and Fowler, IEEE TGRS 52:477, 2014; as in Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
