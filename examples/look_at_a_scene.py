"""
Look at a scene
===============

A scene is an image with a spectrum at each pixel, and a class for some of those pixels. This
example draws the labels of Indian Pines, and the spectra of three of its classes. The two crops
have almost the same spectra, which is why this scene is hard.
"""

import matplotlib.pyplot as plt
import numpy as np

import hsi_exp

scene = hsi_exp.load_scene("indian_pines")
print(scene)

hsi_exp.plot_map(scene.labels, scene, title="Labels (black pixels have none)")

figure, axes = plt.subplots(figsize=(7.5, 4.8), layout="constrained")
bands = np.arange(scene.cube.shape[2]) + 1
for class_id in (2, 11, 14):
    spectra = scene.cube[scene.labels == class_id]
    low, median, high = np.percentile(spectra, [10, 50, 90], axis=0)
    axes.plot(bands, median, label=scene.class_names[class_id])
    axes.fill_between(bands, low, high, alpha=0.25)
axes.set(xlabel="Band", ylabel="Stored value", title="Median spectra, and the middle 80 %")
axes.legend()
plt.show()
