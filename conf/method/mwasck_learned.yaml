# @package _global_
defaults:
  - override /features: multiscale_superpixels
  - override /classifier: composite_svm

method:
  name: mwasck_learned
  title: MWASCK on MNF (learnt weights)
  summary: >-
    Multiscale weighted adjacent superpixel-based composite kernel, with learnt weights. Reduces the
    bands to 30 clean components, and learns how much each size of region counts.
  citation: "Proposed in the conclusions of Zhang and Chen, Remote Sensing 13(4):820, 2021"

classifier:
  weights: learned
