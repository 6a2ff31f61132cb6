_target_: hsi_exp.splits.FieldSplit
fraction: 0.03
rounding: ceil
minimum: 2
count: null  # pixels of each class, in place of the fraction
share: 0.5  # of each class's fields, that the training pixels come from
