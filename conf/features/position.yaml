_target_: hsi_exp.features.position.Position
