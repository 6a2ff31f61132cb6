# @package _global_
defaults:
  - override /features: whole_image
  - override /classifier: cegcn
  - override /tune: none

method:
  name: cegcn
  title: CEGCN
  summary: >-
    Convolutional neural network-enhanced graph convolutional network. Joins filters on nearby
    pixels with a network that links neighbouring regions. Needs the deep extra.
  citation: "Liu et al., 2021; as in Applied Sciences 12:6797, 2022, doi:10.3390/app12136797"
