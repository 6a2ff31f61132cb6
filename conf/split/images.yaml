_target_: hsi_exp.splits.ImageSplit
test: null  # names, patterns or numbers of the images to test on; default: chosen by the seed
share: 0.25  # of the images, that a seed tests on
count: 100  # the most training pixels of each class; null for all
fraction: null  # in place of the count
