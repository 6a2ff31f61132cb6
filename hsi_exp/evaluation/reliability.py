"""How well the probability of the map's class agrees with how often that class is right."""

from contextlib import suppress
from typing import Any

import numpy as np

from hsi_exp.models.trained import Beside, TrainedModel

BINS = 10
#: A classifier that must score pixels again for their probabilities does so for about this many.
_SCORED_AGAIN = 3000


def certainty_beside(model: TrainedModel, wanted: np.ndarray) -> Beside:
    """Collects the largest probability of the `wanted` pixels. It is NaN where there is none."""
    step = 1 + int(wanted.sum()) // _SCORED_AGAIN

    def decide(X: Any) -> tuple[np.ndarray, np.ndarray]:
        if model.temperature is not None and model.predicts_from_scores:
            labels, found = model.decide(X)
            return labels, found.max(axis=1)
        labels, largest = model.predict(X), np.full(len(X), np.nan)
        if model.temperature is not None and model.calibrated_on:
            some = np.arange(0, len(X), step)
            with suppress(Exception):  # Scores that fail must not fail a run that needs none.
                largest[some] = model.probabilities(X[some], labels[some]).max(axis=1)
        return labels, largest

    return Beside(np.full(wanted.shape, np.nan, np.float32), decide)


def reliability_bins(certainty: np.ndarray, right: np.ndarray) -> list[list[float]]:
    """For each tenth of probability: its pixels, their summed probability, and the right ones."""
    known = ~np.isnan(certainty)
    if not known.any():
        return []
    bins = np.minimum((certainty[known] * BINS).astype(int), BINS - 1)
    sums = [np.bincount(bins, weights, BINS) for weights in (None, certainty[known], right[known])]
    return list(np.column_stack(sums).tolist())


def calibration_error(bins: list[list[float]]) -> float | None:
    """The expected calibration error, as a fraction."""
    if not bins:
        return None
    pixels, claimed, right = np.transpose(bins)
    return float(np.abs(claimed - right).sum() / pixels.sum())
