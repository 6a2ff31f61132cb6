title: LNNCRT (Yang, Zhou, Fan and Wang, Land 11(5):702, 2022)
description: >-
  Tables 2 to 4: 10 % of each class for training, 20 % to choose the parameters, and the rest for
  testing. Under the block split, one spatial fold of the training pixels chooses the parameters.
  The paper states no scaling. Each band is mapped to [-1, 1] here, a reading that was chosen by its
  fit to the paper's table.
datasets: [pavia_university]
methods: [position, crc, crt, nsc, nrs, knccrc, knccrt, lnncrc, lnncrt]
repeats: 10
overrides:
  tune: holdout
  split.fraction: 0.1
  split.rounding: round
  split.minimum: 1
  features.scaling: band_range
splits:
  random: {split: fraction}
  blocks: {split: blocks}
published:
  pavia_university:
    crc:
      oa: 74.17
      aa: 49.81
      kappa: 0.6358
      classes: [95.99, 98.51, 23.95, 82.53, 71.75, 23.82, 0.00, 47.63, 4.11]
      seconds: 52.323
      params: {lam: 0.005}
    crt:
      oa: 90.59
      aa: 85.35
      kappa: 0.8729
      classes: [92.99, 99.46, 65.15, 90.28, 98.40, 72.96, 64.91, 84.21, 99.77]
      seconds: 39765
      params: {lam: 0.05}
    nsc:
      oa: 76.53
      aa: 56.28
      kappa: 0.6666
      classes: [96.32, 99.83, 32.29, 53.10, 98.25, 34.61, 1.36, 54.38, 36.36]
      seconds: 5865.9
      params: {lam: 7.5}
    nrs:
      oa: 86.22
      aa: 77.12
      kappa: 0.8103
      classes: [95.51, 99.55, 44.49, 82.86, 99.25, 47.80, 33.03, 92.13, 99.41]
      seconds: 6009.8
      params: {lam: 7}
    knccrc:
      oa: 87.08
      aa: 78.11
      kappa: 0.8247
      classes: [94.12, 98.30, 62.30, 84.61, 81.32, 65.61, 36.94, 80.10, 99.71]
      seconds: 12621
      params: {lam: 0.003, nearest_classes: 2}
    knccrt:
      oa: 92.59
      aa: 89.06
      kappa: 0.9006
      classes: [92.73, 99.24, 73.31, 90.90, 99.18, 81.20, 77.14, 87.90, 99.98]
      seconds: 12867
      params: {lam: 0.1, nearest_classes: 2}
    lnncrc:
      oa: 91.97
      aa: 88.49
      kappa: 0.8931
      classes: [89.83, 97.68, 65.51, 92.63, 99.11, 88.05, 75.55, 88.10, 99.91]
      seconds: 73.053
      params: {lam: 0.03, nearest_classes: 2, neighbors: 40}
    lnncrt:
      oa: 93.04
      aa: 90.31
      kappa: 0.9071
      classes: [92.85, 98.32, 75.17, 92.38, 99.10, 86.25, 82.23, 86.60, 99.89]
      seconds: 281.59
      params: {lam: 0.3, nearest_classes: 4, neighbors: 55}
