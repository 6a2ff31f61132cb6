"""
Make a map from NumPy arrays
============================

This example goes from an image cube and ten labels of each class to a map of the whole scene. It
also saves the model in the folder ``model``, so that ``hsi-exp predict`` can apply it to another
image. To map your own scene, put your arrays in the place of those of Indian Pines.
"""

import matplotlib.pyplot as plt

import hsi_exp

# Your own arrays go here: an (H, W, B) cube, and (H, W) class ids with 0 for none.
pines = hsi_exp.load_scene("indian_pines")
cube, labels = pines.cube, pines.labels

scene = hsi_exp.load_scene(cube, labels, class_names=pines.class_names)
train, test = hsi_exp.make_split("per_class", count=10).masks(scene, seed=0)
model = hsi_exp.make_method("fusion").fit(scene, scene.labels * train)
print(f"Overall accuracy: {model.score(scene, test):.1%}")

hsi_exp.plot_map(model.predict(scene), model, title="Indian Pines from 160 labels")
model.save("model")
plt.show()
