# Sentinel-2, 101 x 100, 13 bands on three dates, 5 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: slovenia
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
subfolder: slovenia
prepare: hsi_exp.datasets.prepared.slovenia
mirrors:
  - https://raw.githubusercontent.com/sentinel-hub/eo-learn/303e75855880531d519264f847e7c6b2fb97104d/example_data/{path}
names:
  1: Cultivated land
  2: Forest
  3: Grassland
  4: Shrubland
  8: Artificial surface
files:
  - path: REFERENCE_SCENES.npy
    sha256: 2fbd4921483ef21129446d7d79c153975f1590310cd5b1dc569c04090c78a0f4
  - path: TestEOPatch/mask_timeless/LULC.npy
    name: LULC.npy
    sha256: 9e1717d8ebc8df18b8cd36ab54f275616c5f874967662d8a2c2af0a4654be451
