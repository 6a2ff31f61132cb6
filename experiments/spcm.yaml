title: SPCM (Spatial Perception Correntropy Matrix, doi:10.3390/app12136797)
description: >-
  Tables 1 to 3: 0.1 % of each class on Pavia University, and 1 % on KSC and Botswana, rounded up.
  Misprints are shown as printed: SPCM's class rows for Pavia give an OA of
  88.90, not 90.97; its kappa for KSC exceeds its OA, which cannot be; and the class rows for KSC give
  AAs of 92.80, 78.83 and 92.19 for LCMR, CEGCN and SPCM, not 91.79, 79.11 and 92.34.
datasets:  # a scene that is not listed gets the first one's training fraction
  ksc: {split.fraction: 0.01}
  botswana: {split.fraction: 0.01}
  pavia_university: {split.fraction: 0.001}
methods: [position, lcmr, scmk, cegcn, rpnet, lcem, spcm]
repeats: 10
overrides: {split.rounding: ceil, split.minimum: 1}
splits:
  random: {split: fraction}
  blocks: {split: blocks}
published:
  pavia_university:
    lcmr:
      oa: 77.61
      aa: 81.47
      kappa: 0.7148
      classes: [75.54, 75.48, 64.41, 95.58, 92.47, 77.50, 88.83, 71.77, 91.70]
    scmk:
      oa: 80.63
      aa: 79.06
      kappa: 0.7463
      classes: [88.09, 83.91, 64.50, 82.96, 96.53, 63.02, 84.62, 77.16, 70.73]
    cegcn:
      oa: 85.13
      aa: 76.75
      kappa: 0.7989
      classes: [96.93, 97.06, 85.72, 67.12, 100.00, 65.61, 59.59, 53.64, 65.09]
    rpnet:
      oa: 73.96
      aa: 50.02
      kappa: 0.6278
      classes: [85.58, 95.79, 59.99, 45.25, 12.05, 42.85, 7.90, 75.86, 24.95]
    lcem:
      oa: 88.04
      aa: 81.14
      kappa: 0.8420
      classes: [87.69, 95.13, 71.82, 85.98, 91.74, 93.32, 92.81, 63.62, 48.17]
    spcm:
      oa: 90.97
      aa: 83.82
      kappa: 0.8697
      classes: [88.41, 93.15, 67.72, 87.12, 99.78, 95.53, 97.45, 75.75, 49.70]
  ksc:
    lcmr:
      oa: 93.13
      aa: 91.79
      kappa: 0.9212
      classes: [92.69, 91.51, 92.39, 85.95, 90.19, 91.38, 95.20, 87.72, 92.89,
                99.70, 92.03, 94.74, 100.00]
    scmk:
      oa: 85.54
      aa: 80.82
      kappa: 0.8391
      classes: [86.97, 73.79, 84.35, 59.08, 53.33, 67.88, 88.64, 81.24, 90.49,
                83.33, 94.25, 87.77, 99.60]
    cegcn:
      oa: 85.25
      aa: 79.11
      kappa: 0.8347
      classes: [99.53, 70.46, 87.08, 27.05, 57.07, 79.83, 75.50, 80.45, 90.95,
                92.99, 95.08, 68.81, 100.00]
    rpnet:
      oa: 80.97
      aa: 72.14
      kappa: 0.7878
      classes: [85.13, 63.07, 94.07, 38.15, 68.55, 43.17, 29.81, 82.67, 89.32,
                64.00, 81.69, 98.80, 99.46]
    lcem:
      oa: 93.83
      aa: 90.44
      kappa: 0.9312
      classes: [97.33, 80.88, 82.53, 78.31, 81.76, 78.14, 92.23, 95.26, 98.00,
                98.25, 94.25, 98.77, 100.00]
    spcm:
      oa: 94.51
      aa: 92.34
      kappa: 0.9489
      classes: [94.65, 88.46, 87.55, 82.97, 78.49, 92.35, 98.35, 91.46, 97.39,
                97.02, 91.88, 97.85, 100.00]
  botswana:
    lcmr:
      oa: 76.62
      aa: 73.52
      kappa: 0.7463
      classes: [95.02, 84.55, 28.60, 96.29, 72.66, 71.57, 84.90, 61.99, 95.95,
                99.59, 88.31, 32.89, 85.49, 31.49]
    scmk:
      oa: 80.56
      aa: 81.18
      kappa: 0.7945
      classes: [86.39, 55.29, 88.55, 77.55, 83.38, 67.78, 89.73, 84.85, 89.84,
                85.88, 86.88, 87.21, 78.04, 75.11]
    cegcn:
      oa: 80.47
      aa: 80.29
      kappa: 0.7882
      classes: [100.00, 76.28, 100.00, 75.23, 29.05, 56.65, 100.00, 71.50, 94.38,
                56.55, 100.00, 85.87, 89.27, 89.24]
    rpnet:
      oa: 72.34
      aa: 67.14
      kappa: 0.6995
      classes: [61.80, 21.00, 61.69, 29.58, 84.59, 62.03, 100.00, 70.65, 87.46,
                99.19, 72.19, 93.30, 83.77, 12.77]
    lcem:
      oa: 77.20
      aa: 75.31
      kappa: 0.7524
      classes: [94.01, 87.47, 73.15, 74.25, 76.62, 57.37, 77.30, 77.25, 88.35,
                75.27, 86.01, 53.69, 89.13, 44.47]
    spcm:
      oa: 83.53
      aa: 82.68
      kappa: 0.8213
      classes: [99.79, 100.00, 79.26, 98.17, 82.79, 69.30, 88.80, 80.17, 79.18,
                78.96, 87.45, 59.96, 92.33, 60.52]
      params: {window: 9, compared: 35, neighbors: 45}
