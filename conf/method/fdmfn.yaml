# @package _global_
defaults:
  - override /features: patches
  - override /classifier: fdmfn
  - override /tune: none

method:
  name: fdmfn
  title: FDMFN
  summary: A dense multiscale network on 23 x 23 patches. Needs the deep extra
  citation: "Meng, Li, Jiao, Feng and Liang, Remote Sensing 11:2718, 2019"
  outline: true

features:
  window: 23
