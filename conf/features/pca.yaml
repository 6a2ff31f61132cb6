defaults: [spectra, _self_]
reduction: pca
components: 20
