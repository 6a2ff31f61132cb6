_target_: hsi_exp.features.Position
