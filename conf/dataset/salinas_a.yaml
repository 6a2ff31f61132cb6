# AVIRIS, 83 x 86 x 204, 6 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: salinas_a
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
files:
  - path: 1/1a/SalinasA_corrected.mat
    sha256: d75684ed3ab71a1024cee0f9db9061f50a3523a92ff5edfbbb1eed976b9f1721
  - path: a/aa/SalinasA_gt.mat
    sha256: 17814c1d3296c0e29b27f320f2c4174d2a68adb87e376abe78f02923e2c2e454
mirrors:
  - https://www.ehu.eus/ccwintco/uploads/{path}
  - https://huggingface.co/datasets/danaroth/salinas/resolve/main/{file}
names:
  1: Broccoli green weeds 1
  10: Corn senesced green weeds
  11: Lettuce romaine 4 wk
  12: Lettuce romaine 5 wk
  13: Lettuce romaine 6 wk
  14: Lettuce romaine 7 wk
