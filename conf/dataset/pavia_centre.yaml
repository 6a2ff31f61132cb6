# ROSIS, 1096 x 715 x 102, 9 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: pavia_centre
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
files:
  - path: e/e3/Pavia.mat
    sha256: b60341da323fd271cd97dd6d7a69514d385ccd7fdfc5a60c4ff5994b047f152e
  - path: 5/53/Pavia_gt.mat
    sha256: 7eb54ab81b404dd3ae572e6d0ec211595029e5a847bec2cfb8f9e72d07066b69
mirrors:
  - https://www.ehu.eus/ccwintco/uploads/{path}
  - https://huggingface.co/datasets/danaroth/pavia/resolve/main/{file}
names:
  1: Water
  2: Trees
  3: Meadows
  4: Self-blocking bricks
  5: Bare soil
  6: Asphalt
  7: Bitumen
  8: Tiles
  9: Shadows
