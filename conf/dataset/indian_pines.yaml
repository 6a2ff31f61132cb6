# AVIRIS, 145 x 145 x 200, 16 classes. Needs no download
_target_: hsi_exp.datasets.indian_pines.indian_pines
name: indian_pines
labels: null  # another label map for the same image
drop_bands: null
keep_classes: null
class_names:
  - Alfalfa
  - Corn-notill
  - Corn-mintill
  - Corn
  - Grass-pasture
  - Grass-trees
  - Grass-pasture-mowed
  - Hay-windrowed
  - Oats
  - Soybean-notill
  - Soybean-mintill
  - Soybean-clean
  - Wheat
  - Woods
  - Buildings-Grass-Trees-Drives
  - Stone-Steel-Towers
