# BibTeX entries by key. Each holds only what was checked in the paper itself or in a reference list.
# `cited` is a pattern for the methods' `citation` texts, and `scenes` lists scenes by name.
yang2022lnncrt:
  cited: 'Land 11\(5\):702'
  author: Yang, Rongchao and Zhou, Qingbo and Fan, Beilei and Wang, Yuting
  title: Land Cover Classification from Hyperspectral Images via Local Nearest Neighbor Collaborative Representation with {Tikhonov} Regularization
  journal: Land
  year: 2022
  volume: 11
  number: 5
  pages: 702
  doi: 10.3390/land11050702
yang2022wsskcrt:
  cited: 'Land 11\(2\):263'
  author: Yang, Rongchao and Fan, Beilei and Wei, Ren and Wang, Yuting and Zhou, Qingbo
  title: Land Cover Classification from Hyperspectral Images via Weighted Spatial-Spectral Kernel Collaborative Representation with {Tikhonov} Regularization
  journal: Land
  year: 2022
  volume: 11
  number: 2
  pages: 263
  doi: 10.3390/land11020263
zhang2021mwasck:
  cited: 'Remote Sensing 13\(4\):820'
  author: Zhang, Yaokang and Chen, Yunjie
  title: Multiscale Weighted Adjacent Superpixel-based Composite Kernel for Hyperspectral Image Classification
  journal: Remote Sensing
  year: 2021
  volume: 13
  number: 4
  pages: 820
  doi: 10.3390/rs13040820
spcm2022:
  cited: 'Applied Sciences 12(\(13\))?:6797'
  key: SPCM
  title: Spatial Perception Correntropy Matrix for Hyperspectral Image Classification
  journal: Applied Sciences
  year: 2022
  volume: 12
  number: 13
  pages: 6797
  doi: 10.3390/app12136797
  comment: Its authors could not be checked. Add them from the DOI.
zhang2011crc:
  cited: Zhang, Yang and Feng, ICCV 2011
  type: inproceedings
  author: Zhang, L. and Yang, M. and Feng, X. C.
  title: "Sparse Representation or Collaborative Representation: Which Helps Face Recognition?"
  booktitle: Proceedings of the IEEE International Conference on Computer Vision
  year: 2011
  pages: 471--478
li2014nrs:
  cited: TGRS 52:477
  author: Li, W. and Tramel, E. W. and Prasad, S. and Fowler, J. E.
  title: Nearest Regularized Subspace for Hyperspectral Classification
  journal: IEEE Transactions on Geoscience and Remote Sensing
  year: 2014
  volume: 52
  pages: 477--489
li2015kcrt:
  cited: GRSL 12:48
  author: Li, W. and Du, Q. and Xiong, M. M.
  title: Kernel Collaborative Representation with {Tikhonov} Regularization for Hyperspectral Image Classification
  journal: IEEE Geoscience and Remote Sensing Letters
  year: 2015
  volume: 12
  pages: 48--52
ma2018dkcrt:
  cited: GRSL 15:587
  author: Ma, Y. and Li, C. and Li, H. and Mei, X. G. and Ma, J. Y.
  title: Hyperspectral Image Classification with Discriminative Kernel Collaborative Representation and {Tikhonov} Regularization
  journal: IEEE Geoscience and Remote Sensing Letters
  year: 2018
  volume: 15
  pages: 587--591
su2021knccrt:
  cited: TGRS 59:6840
  author: Su, H. J. and Yu, Y. and Wu, Z. Y. and Du, Q.
  title: Random Subspace-Based k-Nearest Class Collaborative Representation for Hyperspectral Image Classification
  journal: IEEE Transactions on Geoscience and Remote Sensing
  year: 2021
  volume: 59
  pages: 6840--6853
melgani2004svm:
  cited: TGRS 42:1778
  author: Melgani, F. and Bruzzone, L.
  title: Classification of Hyperspectral Remote Sensing Images with Support Vector Machines
  journal: IEEE Transactions on Geoscience and Remote Sensing
  year: 2004
  volume: 42
  pages: 1778--1790
campsvalls2006svmck:
  cited: GRSL 3:93
  author: Camps-Valls, G. and Gomez-Chova, L. and Munoz-Mari, J. and Vila-Frances, J. and Calpe-Maravilla, J.
  title: Composite Kernels for Hyperspectral Image Classification
  journal: IEEE Geoscience and Remote Sensing Letters
  year: 2006
  volume: 3
  pages: 93--97
fang2015scmk:
  cited: TGRS 53:6663
  author: Fang, L. and Li, S. and Duan, W. and Ren, J. and Benediktsson, J. A.
  title: Classification of Hyperspectral Images by Exploiting Spectral--Spatial Information of Superpixel via Multiple Kernels
  journal: IEEE Transactions on Geoscience and Remote Sensing
  year: 2015
  volume: 53
  pages: 6663--6674
  doi: 10.1109/TGRS.2015.2445767
liu2017rmk:
  cited: IEEE Access 5:20921
  author: Liu, J. and Wu, Z. and Xiao, Z. and Yang, J.
  title: Region-Based Relaxed Multiple Kernel Collaborative Representation for Hyperspectral Image Classification
  journal: IEEE Access
  year: 2017
  volume: 5
  pages: 20921--20933
sun2019asmgssk:
  cited: JSTARS 12:1905
  author: Sun, L. and Ma, C. and Chen, Y. and Shim, H. J. and Wu, Z. and Jeon, B.
  title: Adjacent Superpixel-Based Multiscale Spatial-Spectral Kernel for Hyperspectral Classification
  journal: IEEE Journal of Selected Topics in Applied Earth Observations and Remote Sensing
  year: 2019
  volume: 12
  pages: 1905--1919
fang2018lcmr:
  cited: Fang et al., 2018; as in Spatial perception
  author: Fang, L. and He, N. and Li, S. and Plaza, A. J. and Plaza, J.
  title: A New Spatial--Spectral Feature Extraction Method for Hyperspectral Images Using Local Covariance Matrix Representation
  journal: IEEE Transactions on Geoscience and Remote Sensing
  year: 2018
  volume: 56
  pages: 3534--3546
xu2018rpnet:
  cited: Xu et al., 2018; as in Spatial perception
  author: Xu, Y. and Du, B. and Zhang, F. and Zhang, L.
  title: Hyperspectral Image Classification via a Random Patches Network
  journal: ISPRS Journal of Photogrammetry and Remote Sensing
  year: 2018
  volume: 142
  pages: 344--357
liu2021cegcn:
  cited: Liu et al., 2021; as in Applied Sciences 12:6797
  author: Liu, Q. and Xiao, L. and Yang, J. and Wei, Z.
  title: "{CNN}-Enhanced Graph Convolutional Network with Pixel- and Superpixel-Level Feature Fusion for Hyperspectral Image Classification"
  journal: IEEE Transactions on Geoscience and Remote Sensing
  year: 2021
  doi: 10.1109/TGRS.2020.3037361
hu2015cnn:
  cited: Hu, Huang, Wei, Zhang and Li, Journal of Sensors
  author: Hu, W. and Huang, Y. and Wei, L. and Zhang, F. and Li, H.
  title: Deep Convolutional Neural Networks for Hyperspectral Image Classification
  journal: Journal of Sensors
  year: 2015
  volume: 2015
  pages: 258619
  doi: 10.1155/2015/258619
lee2017cdcnn:
  cited: TIP 26:4843
  author: Lee, H. and Kwon, H.
  title: Going Deeper with Contextual {CNN} for Hyperspectral Image Classification
  journal: IEEE Transactions on Image Processing
  year: 2017
  volume: 26
  pages: 4843--4855
zhang2018drcnn:
  cited: TIP 27:2623
  author: Zhang, M. and Li, W. and Du, Q.
  title: Diverse Region-Based {CNN} for Hyperspectral Image Classification
  journal: IEEE Transactions on Image Processing
  year: 2018
  volume: 27
  pages: 2623--2634
breiman2001forests:
  cited: Machine Learning 45:5
  author: Breiman, L.
  title: Random Forests
  journal: Machine Learning
  year: 2001
  volume: 45
  pages: 5--32
  doi: 10.1023/A:1010933404324
baumgardner2015indianpines:
  scenes: [indian_pines]
  type: misc
  author: Baumgardner and Biehl and Landgrebe
  title: "220 Band {AVIRIS} Hyperspectral Image Data Set: {June} 12, 1992 {Indian Pine Test Site} 3"
  howpublished: Purdue University Research Repository
  year: 2015
  doi: 10.4231/R7RX991C
zhu2017unmixing:
  scenes: [jasper_ridge]
  type: misc
  author: Zhu, Feiyun
  title: "Hyperspectral Unmixing: Ground Truth Labeling, Datasets, Benchmark Performances and Survey"
  howpublished: arXiv:1708.05125
  year: 2017
# These scenes have a credit and no publication that was checked.
pavia:
  scenes: [pavia_university, pavia_centre, pavia_crop]
  type: misc
  key: pavia
  title: The {Pavia} scenes
  howpublished: Provided by P. Gamba, Pavia University
ksc:
  scenes: [ksc]
  type: misc
  key: ksc
  title: The {Kennedy Space Center} scene
  howpublished: Provided by the Center for Space Research, University of Texas
botswana:
  scenes: [botswana]
  type: misc
  key: botswana
  title: The {Botswana} scene
  howpublished: Provided by the Center for Space Research, University of Texas
potsdam:
  scenes: [potsdam]
  type: misc
  key: potsdam
  title: The {EnMAP} scene of {Potsdam}
  howpublished: Image by DLR, labels by the EnMAP-Box team
slovenia:
  scenes: [slovenia]
  type: misc
  key: slovenia
  title: The {Sentinel-2} scene of {Slovenia}
  howpublished: Example data of the eo-learn project
northcarolina:
  scenes: [north_carolina]
  type: misc
  key: northcarolina
  title: The {Landsat} 7 scene of {North Carolina}
  howpublished: GRASS GIS sample data
