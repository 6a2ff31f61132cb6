_target_: hsi_exp.splits.PerClassSplit
count: 60  # and at most half of a class
validation: ${tune.validation}
