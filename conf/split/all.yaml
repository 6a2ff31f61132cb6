_target_: hsi_exp.splits.AllSplit
folds: 5  # of the cross-validation that estimates the accuracy
searched: 60  # the most pixels of each class that tuning uses; null for all
size: null  # the side of the blocks held out; default: matched to the map's distances from the labels
