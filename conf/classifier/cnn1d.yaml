_target_: hsi_exp.classifiers.SpectralNetwork
epochs: 400
batch_size: 32
learning_rate: 0.003
device: auto
random_state: null  # default: the repeat's seed
search:  # only with tune=cv or tune=holdout
  learning_rate: [0.001, 0.003, 0.01]
