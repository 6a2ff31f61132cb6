_target_: hsi_exp.evaluation.tuning_settings.Tuning
mode: none
validation: 0.0
