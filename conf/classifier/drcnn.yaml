_target_: hsi_exp.classifiers.PatchNetwork
architecture: drcnn
epochs: 40
batch_size: 32
learning_rate: 0.003
noise: 0.01
device: auto
random_state: null  # default: the repeat's seed
search:  # only with tune=cv or tune=holdout
  learning_rate: [0.0003, 0.001, 0.003]
