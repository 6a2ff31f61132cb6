# AVIRIS, 100 x 100 x 198, 4 classes; its labels are derived from its image. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: jasper_ridge
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
subfolder: jasper_ridge
prepare: hsi_exp.datasets.prepared.jasper_ridge
caveat: Its labels are derived from its image, which favours spectral methods.
mirrors:
  - https://raw.githubusercontent.com/michalhuras/Unsupervised-hyperspectral-image-classification/2ff9fa10d6679cbb17b06b4139f26b5f01b520c8/data/raw/JasperRidge/{path}
names:
  1: Tree
  2: Water
  3: Dirt
  4: Road
files:
  - path: jasperRidge2_R198.mat
    sha256: 0e4118a6452f6044978a8ca3762fb0f791115467904936d463c4e111e56e682e
  - path: GroundTruth/end4.mat
    name: end4.mat
    sha256: 92f5697b43705802b904fd13ba99b6ce65a3d203682864abc3fbec922beec374
