_target_: hsi_exp.features.WholeImage
scaling: standard
