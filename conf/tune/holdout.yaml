_target_: hsi_exp.tuning.settings.Tuning
mode: holdout
validation: 0.2  # of each class; these pixels are not tested
grid_limit: 400
trials: 60
sampler: tpe
metric: oa
always: false
race: true
