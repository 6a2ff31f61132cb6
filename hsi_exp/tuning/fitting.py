"""How a method's steps are fitted, in a trial and at the end alike."""

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.features.base import Features
from hsi_exp.features.views import Views
from hsi_exp.runtime.randomness import seeded_globals


def fitted_views(features: Features, image: Image, pixels: np.ndarray, seed: int) -> Views:
    """Fit `features` in place, and give the views of `pixels`.

    Each call of `transform` starts from the seed, so a random projection is the same in all.
    """
    with seeded_globals(seed, features):
        features.fit(image)
    with seeded_globals(seed, features):
        return features.transform(image, pixels)
