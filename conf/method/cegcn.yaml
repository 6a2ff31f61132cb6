# @package _global_
defaults:
  - override /features: whole_image
  - override /classifier: cegcn
  - override /tune: none

method:
  name: cegcn
  title: CEGCN
  summary: Pixel convolutions with a graph network on superpixels. Needs the deep extra
  citation: "Liu et al., 2021; as in Applied Sciences 12:6797, 2022"
