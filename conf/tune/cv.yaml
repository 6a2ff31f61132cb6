_target_: hsi_exp.tuning.settings.Tuning
mode: cv
folds: 5
validation: 0.0
grid_limit: 400  # a space of up to this many points is searched whole
trials: 60  # the budget for a larger one
sampler: tpe  # or random, or grid
metric: oa  # or aa, or macro_f1
always: false  # validate even when nothing is searched, so that a sweep can plot the score
race: true  # drop grid points that are clearly behind, where that saves much time
