"""A seeded fake scene, for trying commands and measuring speed. It says nothing of accuracy."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from hsi_exp.data.scene import Scene
from hsi_exp.errors import check_integer, check_number
from hsi_exp.runtime.limits import MAX_CLASSES, check_image_size, require_memory

_PIXELS_PER_FIELD = 400


def synthetic_scene(
    height: int = 64,
    width: int = 64,
    bands: int = 32,
    classes: int = 6,
    noise: float = 0.05,
    labelled: float = 0.8,
    seed: int = 0,
) -> Scene:
    """Voronoi fields of smooth class spectra, with changes of brightness and white noise.

    It shows speed, never accuracy.

    Parameters
    ----------
    height, width, bands : int, default=64, 64 and 32
        The cube's shape.
    classes : int, default=6
        Their ids count from 1.
    noise : float, default=0.05
        Its standard deviation; the spectra are around 0.5.
    labelled : float, default=0.8
        The share of pixels, those nearest their field's centre, that carry a label.
    seed : int, default=0
        Seeds the fields, the spectra and the noise.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import hsi_exp
    >>> hsi_exp.load_scene("synthetic", height=10, width=20, classes=3)
    <Scene synthetic: 10 x 20 x 32, 160 labels in 3 classes>
    """
    for name, value in (("height", height), ("width", width), ("bands", bands)):
        check_integer(f"dataset.{name}", value)
    check_integer("dataset.classes", classes, 2, min(MAX_CLASSES, max(2, height * width)))
    check_integer("dataset.seed", seed, 0)
    check_number("dataset.noise", noise, zero=True)
    check_number("dataset.labelled", labelled, high=1)
    check_image_size((height, width, bands), 4, "The synthetic scene")
    require_memory(height * width * (4 * bands + 64), "The synthetic scene", "Make it smaller.")

    random = np.random.default_rng(seed)
    fields = max(2 * classes, height * width // _PIXELS_PER_FIELD)
    centres = random.random((fields, 2)) * (height, width)
    distance, field = KDTree(centres).query(np.indices((height, width)).reshape(2, -1).T)
    class_index = (field % classes).reshape(height, width)

    shapes = gaussian_filter1d(random.normal(size=(classes + 1, bands)), max(1, bands / 16))
    shapes /= np.abs(shapes).max(axis=1, keepdims=True)
    spectra = 0.5 + 0.2 * shapes[-1] + 0.06 * shapes[:-1]
    cube = np.empty((height, width, bands), np.float32)
    for row in range(height):
        brightness = random.normal(1, 0.05, (width, 1))
        cube[row] = spectra[class_index[row]] * brightness + random.normal(0, noise, (width, bands))

    inner = (distance <= np.quantile(distance, labelled)).reshape(height, width)
    return Scene(
        name="synthetic",
        catalog_name="synthetic",
        cube=cube,
        labels=np.where(inner, class_index + 1, 0).astype(np.int64),
        valid=np.ones((height, width), bool),
        class_names={index: f"Class {index}" for index in range(1, classes + 1)},
        bands=np.arange(bands),
        file_bands=bands,
        wavelengths=np.linspace(400, 1000, bands),
    )
