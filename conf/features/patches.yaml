_target_: hsi_exp.features.patches.Patches
scaling: standard
window: 11
