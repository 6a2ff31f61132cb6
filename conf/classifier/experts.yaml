_target_: hsi_exp.classifiers.WeightedExperts
lam: 0.01
shrinkage: 3.0  # towards equal weights, where few groups can be held out
