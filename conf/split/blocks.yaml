_target_: hsi_exp.splits.BlockSplit
fraction: 0.03
rounding: ceil
minimum: 2
count: null  # pixels of each class, in place of the fraction
buffer: null  # default: the widest window radius among the methods compared, and at least 10
size: null  # the side of a block; default: the buffer, and at least 1/12 of the shorter side
area: 0.15  # the share of each class that lies in training blocks
