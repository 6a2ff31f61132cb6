# @package _global_
defaults:
  - override /features: patches
  - override /classifier: fdmfn
  - override /tune: none

method:
  name: fdmfn
  title: FDMFN
  summary: >-
    Fully dense multiscale fusion network. Reads a 23 x 23 patch at three resolutions, and each
    layer sees all earlier ones. Needs the deep extra.
  citation: "Meng, Li, Jiao, Feng and Liang, Remote Sensing 11:2718, 2019"
  outline: true

features:
  window: 23
