title: Six scenes
description: >-
  The same methods on scenes of large fields, of mixed pixels and of few polygons. A random split
  tests beside the training pixels; blocks test at a distance, but often in the same fields; the
  last split tests in other fields. It leaves out Potsdam, Jasper Ridge and Slovenia, whose regions
  are a few vast ones and many specks, and not fields. Jasper Ridge's labels are derived from its
  image, which favours spectral methods.
datasets: [indian_pines, pavia_crop, potsdam, jasper_ridge, slovenia, north_carolina]
methods: [position, rf, svm, kcrt, wsskcrt, lcem, spcm, mwasck, fusion, auto]
repeats: 10
baseline: auto
overrides: {maps: false}
splits:
  10 per class: {split: per_class, split.count: 10}
  blocks: {split: blocks, split.buffer: 10}
  fields: {split: fields}
# Their median region has fewer than 10 pixels.
skip:
  fields: [potsdam, jasper_ridge, slovenia]
