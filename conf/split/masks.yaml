_target_: hsi_exp.splits.MaskSplit
train: ???
test: null  # default: every other labelled pixel
train_key: null  # the array to use, in a file that holds several
test_key: null
own_labels: false  # use only the labels in the masks
validation: ${tune.validation}
