_target_: hsi_exp.classifiers.ExternalMaps
folder: null  # it holds DATASET/seed-N.* or seed-N.*, in any format that labels may have
key: null  # the array or layer, in a file that holds several
splits_folder: null  # the output of `hsi-exp splits`, to check the pixels; default: folder
