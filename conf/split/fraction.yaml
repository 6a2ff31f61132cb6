_target_: hsi_exp.splits.FractionSplit
fraction: 0.03
rounding: ceil  # or round
minimum: 2  # pixels of each class
validation: ${tune.validation}
