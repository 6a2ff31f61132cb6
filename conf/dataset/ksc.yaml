# Kennedy Space Center. AVIRIS, 512 x 614 x 176, 13 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: ksc
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
files:
  - path: 2/26/KSC.mat
    sha256: b1ad011cfdb65c853e4f9f6108ca4774467d87f90a5c23b74ff3a2984a3b4786
  - path: a/a6/KSC_gt.mat
    sha256: a1d6ab9293691006bd4d9742d1a1e1c141b1aaa5fbc5fa128b33c1d09038510b
mirrors:
  - https://www.ehu.eus/ccwintco/uploads/{path}
  - https://media.githubusercontent.com/media/cu4oral6/hsi_datasets_unmixing/main/Kennedy_Space_Center/raw/{file}
  - https://raw.githubusercontent.com/cu4oral6/hsi_datasets_unmixing/main/Kennedy_Space_Center/gt/{file}
names:
  1: Scrub
  2: Willow swamp
  3: Cabbage palm hammock
  4: Cabbage palm/oak
  5: Slash pine
  6: Oak/broadleaf
  7: Hardwood swamp
  8: Graminoid marsh
  9: Spartina marsh
  10: Cattail marsh
  11: Salt marsh
  12: Mud flats
  13: Water
