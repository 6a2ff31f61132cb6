# @package _global_
defaults:
  - override /features: position
  - override /classifier: nearest_neighbor

method:
  name: position
  title: Position only
  summary: >-
    Position only. Copies the label of the nearest training pixel and sees no spectrum, which shows
    how much a split gives away.
  citation: ""
