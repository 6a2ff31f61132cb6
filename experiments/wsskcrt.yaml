title: WSSKCRT (Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022)
description: >-
  Tables 2 and 3: 60 training pixels of each class, with five-fold cross-validation. The paper
  tunes once; here each repeat is tuned on its own training pixels.
datasets: [pavia_university]
methods: [position, dkcrt, kcrt, jdkcrt, kcrt_ck, wssdkcrt, wsskcrt]
repeats: 10
overrides: {split: per_class, split.count: 60}
splits:
  random: {split: per_class}
  blocks: {split: blocks}
published:
  pavia_university:
    dkcrt:
      oa: 80.89
      aa: 85.29
      kappa: 0.7535
      classes: [74.47, 81.45, 85.85, 94.00, 99.57, 80.56, 92.61, 61.65, 97.42]
      params: {lam: 0.1, beta: 0.001}
    kcrt:
      oa: 80.70
      aa: 85.31
      kappa: 0.7512
      classes: [71.71, 80.59, 77.78, 94.41, 99.44, 78.03, 90.86, 77.03, 97.96]
      params: {lam: 0.1}
    jdkcrt:
      oa: 92.92
      aa: 93.39
      kappa: 0.9064
      classes: [92.34, 95.41, 94.77, 96.32, 99.98, 94.01, 98.38, 69.80, 99.53]
      params: {window: 5, lam: 0.001, beta: 0.0001}
    kcrt_ck:
      oa: 94.16
      aa: 94.78
      kappa: 0.9228
      classes: [92.22, 95.22, 90.32, 96.43, 100.00, 94.07, 96.83, 88.21, 99.71]
      params: {window: 5, lam: 0.01}
    wssdkcrt:
      oa: 94.02
      aa: 94.23
      kappa: 0.9208
      classes: [91.54, 96.70, 95.70, 96.81, 99.70, 96.27, 99.35, 73.34, 98.65]
      params: {window: 7, lam: 0.001, beta: 0.0001}
    wsskcrt:
      oa: 95.69
      aa: 95.56
      kappa: 0.9429
      classes: [91.56, 97.51, 91.48, 96.66, 99.65, 97.13, 97.50, 90.92, 97.68]
      params: {window: 9, lam: 0.01}
