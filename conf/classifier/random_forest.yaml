_target_: hsi_exp.classifiers.RandomForestClassifier
n_estimators: 100
max_features: sqrt
min_samples_leaf: 1
max_leaf_nodes: null  # default: no limit, but 2048 for more than 20,000 training pixels
random_state: null  # default: the repeat's seed
search:
  max_features: [sqrt, 0.2]
  min_samples_leaf: [1, 3]
