"""
Sweep a parameter
=================

A sweep runs each method at each value of a parameter. Here the parameter is the side of the window
over which spectra are smoothed. KCRT-CK takes the plain mean of the window, and WSSKCRT gives more
weight to the neighbours that resemble the pixel. The runs are tracked in ``./mlruns``, and come
back as a pandas table.

The plot shows accuracy on the test pixels. Use it to understand a method, and leave the choice of
a value to tuning, which never sees those pixels.
"""

import matplotlib.pyplot as plt

import hsi_exp

plan = {
    "title": "Windows",
    "methods": ["kcrt_ck", "wsskcrt"],
    "sweep": {"features.window": [3, 7, 11, 15]},
    "overrides": {"split": "per_class", "split.count": 5, "tune": "none", "maps": False},
}
# Runs as short as these end before a second process could start.
study = hsi_exp.run_study(plan, "parallel.jobs=1")

accuracy = 100 * study.results.pivot_table("oa", index="features.window", columns="method")
print(accuracy.round(1))
axes = accuracy.plot(marker="o", xticks=accuracy.index)
axes.set(xlabel="Side of the window, in pixels", ylabel="Overall accuracy on the test pixels, %")
plt.show()
