# The method comes after the groups that it chooses for.
defaults:
  - _self_
  - dataset: indian_pines
  - features: spectra
  - classifier: svm
  - tune: cv
  - method: wsskcrt
  - split: fraction
  - parallel: local
  - tracking: default

method:
  name: custom
  title: ${method.name}
  summary: ""
  citation: ""
  outline: false  # true if it is built from an outline and not from its paper

repeats: 1
seed: 0  # repeat i uses seed + i
output: null  # default: a folder under ./outputs
force: false  # run again what is already finished
maps: true  # the first repeat classifies the whole scene, and pictures are drawn
cold: false  # for timing: each repeat computes its features, and uses no cache
debug: false  # one process, and an error in your own code is raised, so that pdb stops in it
