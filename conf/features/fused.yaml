_target_: hsi_exp.features.FusedFeatures
scaling: max
reduction: mnf
components: 16
whiten: true
guide: pca
superpixels: [1Q, 4Q, 16Q]
descriptor: adjacent
sigma_r: 1.0
sigma_d: null
diffusion: [3.0, 30.0, 300.0, 3000.0]
