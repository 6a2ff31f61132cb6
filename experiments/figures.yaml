title: The papers' figures
description: >-
  Each part draws one figure or table, on its paper's scene or, where that cannot be downloaded, on
  Indian Pines. Run one with parts=[NAME]. The class tables and maps are in each paper's own study.
repeats: 3
overrides: {maps: false}
offline: indian_pines
parts:
  wsskcrt_fig1:
    title: "WSSKCRT, Figure 1: amplitude normalisation"
    description: Sixty pixels of three classes, and what the normalisation gives to KCRT.
    figure: spectra
    datasets: [pavia_university]
    methods: [kcrt]
    overrides: {split: per_class, split.count: 60}
    settings:
      normalised: {}
      as stored: {features.scaling: max}
    baseline: as stored
  wsskcrt_fig2:
    title: "WSSKCRT, Figure 2: five-fold cross-validation accuracy"
    figure: search
    datasets: [pavia_university]
    methods: [dkcrt, kcrt, jdkcrt, kcrt_ck, wssdkcrt, wsskcrt]
    repeats: 1
    overrides: {split: per_class, split.count: 60, tune.race: false}
  lnncrt_fig2:
    title: "LNNCRT, Figure 2: validation accuracy against λ"
    figure: search
    datasets: [pavia_university]
    methods: [crc, crt, nsc, nrs]
    repeats: 1
    overrides: &holdout
      tune: holdout
      tune.race: false  # the figure draws every point of the grid
      features.scaling: band_range
      split.fraction: 0.1
      split.rounding: round
      split.minimum: 1
  lnncrt_fig3:
    title: "LNNCRT, Figure 3: validation accuracy against K, k and λ"
    figure: search
    datasets: [pavia_university]
    methods: [knccrc, knccrt, lnncrc, lnncrt]
    repeats: 1
    overrides: {<<: *holdout, classifier.search.nearest_classes: 1..9}
  mwasck_fig5:
    title: "MWASCK, Figure 5: WASCK against the number of superpixels"
    datasets: &both
      indian_pines: {split: fraction}
      pavia_university: {split: per_class, split.count: 30}
    methods: [wasck_literal]
    sweep:
      features.superpixels: [200, 500, 800, 1100, 1400, 1700, 2000, 2600]
  mwasck_fig6:
    title: "MWASCK, Figure 6: one scale or six, against the training size"
    description: Q is 100 superpixels on Indian Pines, and 200 on Pavia University.
    datasets: [indian_pines, pavia_university]
    methods: [mwasck_literal]
    overrides: {split: per_class}
    settings:
      SN = Q: {features.scales: 1}
      SN = 2Q: {features.scales: 1, features.superpixels: 2Q}
      SN = 4Q: {features.scales: 1, features.superpixels: 4Q}
      SN = 8Q: {features.scales: 1, features.superpixels: 8Q}
      SN = 16Q: {features.scales: 1, features.superpixels: 16Q}
      SN = 32Q: {features.scales: 1, features.superpixels: 32Q}
      six scales: {}
    sweep: &sizes
      split.count: [5, 10, 20, 30, 50]
  mwasck_fig7:
    title: "MWASCK, Figure 7: the weight μ of the spectral kernel"
    figure: by_method
    datasets: *both
    methods: [wasck_literal, mwasck_literal]
    sweep:
      classifier.mu: [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
  mwasck_fig8:
    title: "MWASCK, Figure 8: the spatial width, from 2^-12 to 1"
    datasets: *both
    methods: [wasck_literal, mwasck_literal]
    sweep:
      classifier.sigma_w: [0.000244140625, 0.0009765625, 0.001953125, 0.00390625, 0.0078125,
                           0.015625, 0.03125, 0.0625, 0.125, 0.25, 1.0]
  mwasck_fig9:
    title: "MWASCK, Figure 9: the methods against the training size"
    datasets: [indian_pines, pavia_university]
    methods: [svm, svmck, scmk, rmk, asmgssk, wasck_literal, mwasck_literal]
    overrides: {split: per_class}
    sweep: *sizes
  mwasck_table6:
    title: "MWASCK, Table 6: seconds by stage"
    description: No repeat uses a cache. For steady times, add parallel.jobs=1.
    figure: stages
    datasets: *both
    methods: [wasck_literal, mwasck_literal]
    overrides: {cold: true}
    published:
      indian_pines:
        wasck_literal: {oa: 96.56, stages: [0.09, 0.82, 2.05, 0.11]}
        mwasck_literal: {oa: 97.85, stages: [0.45, 4.46, 2.18, 0.13]}
      pavia_university:
        wasck_literal: {oa: 98.18, stages: [1.15, 4.28, 1.06, 0.75]}
        mwasck_literal: {oa: 98.50, stages: [6.84, 61.76, 0.87, 0.84]}
  spcm_fig6a:
    title: "SPCM, Figure 6a: L, with S = K = 0.8 L²"
    figure: all_scores
    datasets: &ksc
      ksc: {split.fraction: 0.01, split.minimum: 1, tune: none}
    methods: [spcm]
    overrides: {features.compared: 0.8, features.neighbors: 0.8}
    sweep:
      features.window: [3, 5, 7, 9, 11, 13, 15]
  spcm_fig6b:
    title: "SPCM, Figure 6b: S, with L = 9 and K = S"
    figure: all_scores
    datasets: *ksc
    methods: [spcm]
    overrides: {features.window: 9, features.neighbors: "${features.compared}"}
    sweep:
      features.compared: [15, 25, 35, 45, 55, 65, 75]
  spcm_fig6c:
    title: "SPCM, Figure 6c: K, with L = 9 and S = 35"
    figure: all_scores
    datasets: *ksc
    methods: [spcm]
    overrides: {features.window: 9, features.compared: 35}
    sweep:
      features.neighbors: [15, 25, 35, 45, 55, 65, 75]
