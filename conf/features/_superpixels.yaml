# Q is the scene's base count of superpixels: 100 on Indian Pines, 200 on Pavia University.
_target_: hsi_exp.features.SuperpixelFeatures
scaling: max
reduction: mnf
components: 30
whiten: true
segmenter: ers
guide: pca
superpixels: 1Q
scales: 1
