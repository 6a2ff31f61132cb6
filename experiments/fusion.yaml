title: The fusion method
description: Against the best of the papers' methods, and with each of its parts taken away.
datasets: [indian_pines]
repeats: 10
overrides: {maps: false}
splits:
  3 %: {split: fraction}
  10 per class: {split: per_class, split.count: 10}
  5 per class: {split: per_class, split.count: 5}
  blocks: {split: blocks, split.buffer: 10}
parts:
  rivals:
    title: Against MWASCK
    methods: [position, mwasck, fusion]
    baseline: mwasck
  ablation:
    title: What each part adds
    methods: [fusion]
    baseline: as it is
    settings:
      as it is: {}
      no diffusion: {features.diffusion: []}
      no superpixels: {features.with_superpixels: false}
      no adjacency: {features.descriptor: mean}
      no whitening: {features.whiten: false}
      RBF kernels: {classifier.kernel: rbf, classifier.sigma_w: 0.5}
      with a spectral kernel: {classifier.mu: 0.1}
      with learnt weights: {classifier.weights: learned}
