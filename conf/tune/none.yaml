_target_: hsi_exp.tuning.settings.Tuning
mode: none
validation: 0.0
race: true
