"""
See why a random split flatters
===============================

A split chooses the pixels to train on (red) and the pixels to test on (blue). The method
``position`` never sees a spectrum: it copies the class of the nearest training pixel. It still
scores well on a random split, because most test pixels lie in a field that was trained on. Its
overall accuracy (OA) falls when the test pixels lie at a distance, or in other fields.
"""

import matplotlib.pyplot as plt
import numpy as np

import hsi_exp

scene = hsi_exp.load_scene("indian_pines")
kinds = {"per_class": "At random", "blocks": "In blocks", "fields": "In other fields"}

figure, panels = plt.subplots(1, 3, figsize=(9, 3.6), layout="constrained")
for panel, (kind, title) in zip(panels, kinds.items(), strict=True):
    train, test = hsi_exp.make_split(kind, count=10).masks(scene, seed=0)
    model = hsi_exp.make_method("position").fit(scene, scene.labels * train)

    picture = np.ones((*scene.labels.shape, 3))
    picture[scene.labels > 0] = 0.85, 0.85, 0.85
    picture[test] = 0.45, 0.68, 0.88
    panel.imshow(picture)
    rows, columns = np.nonzero(train)
    panel.scatter(columns, rows, s=5, color="darkred")
    panel.set(title=f"{title}: OA {model.score(scene, test):.0%}", xticks=[], yticks=[])
figure.supxlabel("Red: training pixels. Blue: test pixels. Grey: labelled, but not used.")
plt.show()
