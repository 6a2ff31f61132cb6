# EnMAP, 18 tiles of 32 x 32 x 218 of a town, 6 classes. Downloaded on first use
_target_: hsi_exp.datasets.public_scene
name: potsdam
folder: null  # default: HSI_EXP_DATA, else the user's data folder
drop_bands: null
keep_classes: null
subfolder: potsdam
image: images/
labels: labels/
mirrors:
  - https://raw.githubusercontent.com/EnMAP-Box/enmap-box/f9e8f486c9614813410cc9d715bb056e6ad3cfd5/tests/testdata/external/specdeepmap/test_requierments/{path}
names:
  1: Roof
  2: Pavement
  3: Low vegetation
  4: Tree
  5: Soil
  6: Water
files:
  - path: images/enmap_potsdam_tile_128_0.tif
    sha256: b3188eabb94fb40cc6e5ad0ec6b3a03983d188e6736ada84e90080fbcd6d4271
  - path: images/enmap_potsdam_tile_128_128.tif
    sha256: 8369cba48345c7de8a8b3e0e91ad04a09a620b09332277aa7aeb5e26954a40a1
  - path: images/enmap_potsdam_tile_128_32.tif
    sha256: cb662f139c8681cc909a33b484a2ff4e5b244b529760b7959a79cef0ba1c7324
  - path: images/enmap_potsdam_tile_128_96.tif
    sha256: 70de0e0802e5ec8b499152c757ac1ee8458d0bd797385bd04517a6737a5131db
  - path: images/enmap_potsdam_tile_160_128.tif
    sha256: cbb1a12389f027e1f84ccbd5aa65f56c8ea316f5a84a4744697c9100dbc11126
  - path: images/enmap_potsdam_tile_160_160.tif
    sha256: 0ef0ff714b8eff3eff8e8190434eae635c58a920c2f9d9b4dab48d67d3127f1a
  - path: images/enmap_potsdam_tile_160_64.tif
    sha256: 824f4f50d26b547fe7bd52ca93068e64b44ddcf4f45edab9b020794a42f7d473
  - path: images/enmap_potsdam_tile_160_96.tif
    sha256: 927cfebba1ed915397f72caae4e59befc27909cec918550ff484b700f3f9d6c7
  - path: images/enmap_potsdam_tile_192_128.tif
    sha256: 372ee82f2551d9746fc2dd7530c4acd6deea06d90883db5e7f3607ed72d97534
  - path: images/enmap_potsdam_tile_192_160.tif
    sha256: 932009ec1fc3deddb52c3fb6cccc9be0c643cc9a860486af465251db6386b101
  - path: images/enmap_potsdam_tile_192_64.tif
    sha256: fd7fc05826f24bcaf65bc04cc999021566746f47ddd6f30a586f6aed5b17c1ee
  - path: images/enmap_potsdam_tile_192_96.tif
    sha256: 69fd852b038d23ba811ca7927954567be85cb1381d3ca5479568484d560866e2
  - path: images/enmap_potsdam_tile_64_0.tif
    sha256: 74e475a6abd6529919c84272f2d1f24480a96aa8b817de750723c5a1b3332578
  - path: images/enmap_potsdam_tile_64_32.tif
    sha256: ca8766e3f118fa39eb2322bb7e9a5ae4b762d3712424bfb689aeb31f639a867f
  - path: images/enmap_potsdam_tile_96_0.tif
    sha256: 4ea4617a16eb9d84dfb80b70adbd5b36b59217d9f3b72ad3993ac9b0337e38ac
  - path: images/enmap_potsdam_tile_96_128.tif
    sha256: 17b077c2926b0992f4605a747810256679a5abd7b068eb30424143d2199b30df
  - path: images/enmap_potsdam_tile_96_32.tif
    sha256: b490a51ff87ab4bda7e5757c78c2919140edb142c0c184b247b51c964577b229
  - path: images/enmap_potsdam_tile_96_96.tif
    sha256: e3d12471a31336c41f43ac53fdfb9aa857309b5d5106275d523556977d2bb9b6
  - path: labels/enmap_potsdam_tile_128_0.tif
    sha256: 6f7945743ab1af207b9dd01108d5eda13c4518955e453f5b2e2197dde9a5b962
  - path: labels/enmap_potsdam_tile_128_128.tif
    sha256: db3e8063e2177e304fad8fb52e197e623e68afb1c99ff52d4113cb2c85190c4c
  - path: labels/enmap_potsdam_tile_128_32.tif
    sha256: 580c6d395b3b01ae8431f91d40703122ac17573d8fc1a2c7bad0bf7592018929
  - path: labels/enmap_potsdam_tile_128_96.tif
    sha256: 96423daf011a77b2c2bd5d04ac80b17cffbcc3b87059ce76a62c1d73773fbf07
  - path: labels/enmap_potsdam_tile_160_128.tif
    sha256: b38560b7369b2b033188be45f885deab110d8d7a1598b423ff19dbb48a4aa222
  - path: labels/enmap_potsdam_tile_160_160.tif
    sha256: 2d0b765aa70250624f1b816b76fc2fd32837557df0bc81d091b4e74f4cb86307
  - path: labels/enmap_potsdam_tile_160_64.tif
    sha256: 7f4248f2116a8571cb79a6f3bcd5eca8e325a5c92c574cf19169a4d0ce01a65b
  - path: labels/enmap_potsdam_tile_160_96.tif
    sha256: c42b0680cd0947f2caa867e6c6721abb1a70d4aa08824558a82c81eea77b34e5
  - path: labels/enmap_potsdam_tile_192_128.tif
    sha256: c49a76b7eb31ccb5b05bd9491cb4e5fd5850fd533bc3715c5c13d5e8a5aaeed1
  - path: labels/enmap_potsdam_tile_192_160.tif
    sha256: 40dfb1a13dd2fe7f0230d64f7d6076ad3bf5097b6689192d6cf7b403a8e0d1c6
  - path: labels/enmap_potsdam_tile_192_64.tif
    sha256: 0158973f2a6d636d4fd3010f791c7be07ffdf95dad7f7404ec25eba57b81fa34
  - path: labels/enmap_potsdam_tile_192_96.tif
    sha256: f582744a96b853de76ce98621cbbed2e130bce803ed79701d11724a69660b662
  - path: labels/enmap_potsdam_tile_64_0.tif
    sha256: 3747e02de21be8f4e44c684cf6a18cdfa0c4400ca732e757d1660215d4b1b936
  - path: labels/enmap_potsdam_tile_64_32.tif
    sha256: bbc57b0c8250c1b9f8ef526fd3e6aa8b39b5a392d663129620764c991b3431ff
  - path: labels/enmap_potsdam_tile_96_0.tif
    sha256: f9607d4b8897517bf22347b10cd102200fe22838aa9596d522558791a3a05950
  - path: labels/enmap_potsdam_tile_96_128.tif
    sha256: 4572f676fa6bb06ab17ded35b92a205eb8130416cbe545d4496e6074bb51b455
  - path: labels/enmap_potsdam_tile_96_32.tif
    sha256: be04a1916f12fe3cfdb7ad5ee53f2f71f6b1b63ae2a767af622c5110b44736e3
  - path: labels/enmap_potsdam_tile_96_96.tif
    sha256: 2c9072699db093825d1062ebc534499f6beaf2d319d9bdf9ed295fd517bf0fc2
