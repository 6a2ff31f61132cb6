# A seeded fake scene of any size. It shows speed, never accuracy
_target_: hsi_exp.datasets.synthetic_scene
name: synthetic
height: 64
width: 64
bands: 32
classes: 6
noise: 0.05
labelled: 0.8  # the share of pixels with a label
seed: 0
