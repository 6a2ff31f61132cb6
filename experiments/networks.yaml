title: The neural baselines
description: 10 % of each class, with fixed schedules and no tuning. Needs the deep extra.
datasets: [indian_pines]
methods: [cegcn, fdmfn, drcnn, cdcnn, cnn1d, position, fusion]
repeats: 10
overrides: {split.fraction: 0.1}
