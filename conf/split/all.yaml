_target_: hsi_exp.splits.AllSplit
folds: 5  # of the cross-validation over fields that estimates the accuracy
searched: 60  # the most pixels of each class that tuning uses; null for all
