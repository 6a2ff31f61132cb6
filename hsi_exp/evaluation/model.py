"""A fitted pipeline: features with their statistics, and a classifier."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from sklearn.base import BaseEstimator

from hsi_exp.classifiers.base import classifier_input
from hsi_exp.data.scene import Image
from hsi_exp.features.base import Features
from hsi_exp.features.views import Views
from hsi_exp.runtime.cache import used_together
from hsi_exp.runtime.threads import blocks

_BATCH_PIXELS = 16_384


@dataclass(eq=False)
class Model:
    features: Features
    classifier: BaseEstimator

    def batches(self, image: Image, pixels: np.ndarray) -> Iterator[Views | np.ndarray]:
        """The classifier's input for `pixels`, a bounded part at a time."""
        for batch in blocks(len(pixels), _BATCH_PIXELS if self.features.batches else len(pixels)):
            with used_together():
                views = self.features.transform(image, pixels[batch])
            yield classifier_input(self.classifier, views)

    def predict(
        self,
        image: Image,
        pixels: np.ndarray,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> np.ndarray:
        parts: list[np.ndarray] = []
        for X in self.batches(image, pixels):
            parts.append(self.classifier.predict(X))
            on_progress(sum(map(len, parts)) / len(pixels))
        return np.concatenate(parts)
