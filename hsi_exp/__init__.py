"""Tuned, tracked and comparable land-cover classification of hyperspectral images.

Examples
--------
>>> import hsi_exp
>>> scene = hsi_exp.load_scene("indian_pines")
>>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene, seed=0)
>>> model = hsi_exp.make_method("svm", tune="none").fit(scene, scene.labels * train)
>>> model.predict(scene).shape
(145, 145)
"""

import time

import lazy_loader

from hsi_exp.old_names import forward_old_names

__version__ = "0.3.0"
#: A source file that is newer than this may differ from the code that runs.
_STARTED = time.time()

# The names in __init__.pyi are imported on first use, so that `hsi-exp --help` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
forward_old_names()
