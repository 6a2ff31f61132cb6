# ROSIS, 140 x 80 x 103 of Pavia University, 8 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: pavia_crop
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
mirrors:
  - https://raw.githubusercontent.com/jorgebaccauis/Coded-Aperture-Design-for-Compressive-Spectral-Subspace-Clustering/73e2f90651f32904b33eadc7acc2911b6d48653d/DataBases/{path}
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
files:
  - path: UPavia_Subset.mat
    sha256: a86d1bf7c4dc03614a1000aef682e71b481c22f193e2542e3f80b1b0adf41f82
