title: Quickstart
description: Five methods on Indian Pines with 3 % of the labels, tuned by cross-validation.
datasets: [indian_pines]
methods: [svm, lnncrt, kcrt, kcrt_ck, wsskcrt]
repeats: 3
