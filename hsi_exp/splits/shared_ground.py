"""Ground that several images of a scene show must stay on one side of a spatial split."""

import numpy as np
from scipy.spatial import KDTree

from hsi_exp.data.scene import Scene


def on_ground_of(scene: Scene, pixels: np.ndarray, buffer: int = 0) -> np.ndarray:
    """The labelled pixels within `buffer` of the ground of `pixels`, if images repeat any."""
    near = np.zeros(scene.labels.shape, bool)
    if scene.ground is not None and pixels.any():
        tree = KDTree(scene.ground[pixels[scene.labelled]])
        distances = tree.query(scene.ground, p=np.inf, distance_upper_bound=buffer + 1)[0]
        near[scene.labelled] = distances <= buffer
    return near
