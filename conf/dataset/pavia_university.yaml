# ROSIS, 610 x 340 x 103, 9 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: pavia_university
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
files:
  - path: e/ee/PaviaU.mat
    sha256: 28447fa87f7a5797845e9a189c0da85e23b1d06a4ba7361e5ff44efbf834d2fb
  - path: 5/50/PaviaU_gt.mat
    sha256: 23f6a426928f9b32984adffe659e29f554f9fb6c93b5a107528d308d5087a829
mirrors:
  - https://www.ehu.eus/ccwintco/uploads/{path}
  - https://huggingface.co/datasets/danaroth/pavia/resolve/main/{file}
  - https://github.com/gokriznastic/HybridSN/raw/master/data/{file}
names:
  1: Asphalt
  2: Meadows
  3: Gravel
  4: Trees
  5: Painted metal sheets
  6: Bare soil
  7: Bitumen
  8: Self-blocking bricks
  9: Shadows
