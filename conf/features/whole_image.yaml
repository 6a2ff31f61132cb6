_target_: hsi_exp.features.patches.WholeImage
scaling: standard
