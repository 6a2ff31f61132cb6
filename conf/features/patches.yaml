_target_: hsi_exp.features.Patches
scaling: standard
window: 11
