"""What a map can say of each pixel beside its class. Each layer becomes the file MAP_NAME."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hsi_exp.classifiers.base import confidence_of
from hsi_exp.models.trained import Batch, TrainedModel


class Layer(NamedTuple):
    """`values` gives a batch's pixels a number in each of the `bands`, which are names."""

    values: Callable[[TrainedModel, Batch], np.ndarray]
    bands: Callable[[TrainedModel], list[str]]


def _unfamiliar(model: TrainedModel, batch: Batch) -> np.ndarray:
    assert model.familiar is not None
    return model.familiar.unlike(batch.image, batch.pixels)


LAYERS = {
    "probabilities": Layer(
        values=lambda model, batch: model.probabilities(batch.samples, batch.labels),
        bands=lambda model: [f"probability of {name}" for name in model.class_names],
    ),
    "confidence": Layer(
        values=lambda model, batch: confidence_of(model.classifier, batch.samples),
        bands=lambda model: ["confidence"],
    ),
    "unfamiliar": Layer(values=_unfamiliar, bands=lambda model: ["unfamiliar"]),
}
