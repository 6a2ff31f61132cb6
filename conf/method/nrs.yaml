# @package _global_
defaults:
  - override /features: spectra
  - override /classifier: nrs

method:
  name: nrs
  title: NRS
  summary: NSC with a Tikhonov penalty
  citation: "Li, Tramel, Prasad and Fowler, IEEE TGRS 52:477, 2014; as in Yang, Zhou, Fan and Wang, Land 11(5):702, 2022"
