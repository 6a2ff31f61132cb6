# AVIRIS, 512 x 217 x 204, 16 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: salinas
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
files:
  - path: a/a3/Salinas_corrected.mat
    sha256: 5ec1c0d22f56d18ecd336f8e35735863c0f160682e04e0c18ef3f89a3334d87d
  - path: f/fa/Salinas_gt.mat
    sha256: ecfab4d31ef5553f097943235d8ea502038eb4a2067b2ad10b33e37c949955e2
mirrors:
  - https://www.ehu.eus/ccwintco/uploads/{path}
  - https://huggingface.co/datasets/danaroth/salinas/resolve/main/{file}
  - https://github.com/gokriznastic/HybridSN/raw/master/data/{file}
  - https://media.githubusercontent.com/media/cu4oral6/hsi_datasets_unmixing/main/Salinas/raw/{file}
  - https://raw.githubusercontent.com/cu4oral6/hsi_datasets_unmixing/main/Salinas/gt/{file}
names:
  1: Broccoli green weeds 1
  2: Broccoli green weeds 2
  3: Fallow
  4: Fallow rough plough
  5: Fallow smooth
  6: Stubble
  7: Celery
  8: Grapes untrained
  9: Soil vineyard develop
  10: Corn senesced green weeds
  11: Lettuce romaine 4 wk
  12: Lettuce romaine 5 wk
  13: Lettuce romaine 6 wk
  14: Lettuce romaine 7 wk
  15: Vineyard untrained
  16: Vineyard vertical trellis
