"""
Find out what a step adds
=========================

An ablation changes one step of a method and leaves the rest alone. This one replaces the weighted
filter of WSSKCRT with a plain mean, and then removes it. Each line in the plot is one repeat, in
which all three settings had the same training pixels. The printed table gives the mean difference
from the whole method, with its confidence interval.
"""

import matplotlib.pyplot as plt

import hsi_exp

plan = {
    "title": "Steps of WSSKCRT",
    "methods": ["wsskcrt"],
    "repeats": 3,
    "baseline": "whole",
    "settings": {
        "whole": {},
        "mean filter": {"features.filter": "mean"},
        "no filter": {"features.filter": "none"},
    },
    "overrides": {"split": "per_class", "split.count": 5, "tune": "none", "maps": False},
}
# Runs as short as these end before a second process could start.
study = hsi_exp.run_study(plan, "parallel.jobs=1")

for title, table in study.tables.items():
    if title.startswith("Paired differences"):
        print(table.to_string(index=False))

accuracy = 100 * study.results.pivot_table("oa", index="setting", columns="seed")
axes = accuracy.loc[["no filter", "mean filter", "whole"]].plot(marker="o", xticks=range(3))
axes.set(xlabel="", ylabel="Overall accuracy on the test pixels, %", title=plan["title"])
plt.show()
