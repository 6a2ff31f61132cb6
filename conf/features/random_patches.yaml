_target_: hsi_exp.features.RandomPatchFeatures
scaling: standard
layers: 5
patches: 20
window: 21
random_state: null  # default: the repeat's seed
