# @package _global_
defaults:
  - override /features: patches
  - override /classifier: drcnn
  - override /tune: none

method:
  name: drcnn
  title: DR-CNN
  summary: A network on six regions of 11 x 11 patches. Needs the deep extra
  citation: "Zhang, Li and Du, IEEE TIP 27:2623, 2018"
  outline: true
