# @package _global_
defaults:
  - override /features: position
  - override /classifier: nearest_neighbor

method:
  name: position
  title: Position only
  summary: The label of the nearest training pixel, with no spectra. A control
  citation: ""
