_target_: hsi_exp.classifiers.GraphNetwork
epochs: 600
learning_rate: 0.0005
cosine_decay: false
device: auto
random_state: null  # default: the repeat's seed
search:  # only with tune=cv or tune=holdout
  learning_rate: [0.0005, 0.002]
