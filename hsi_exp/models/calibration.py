"""Scores of held-out training pixels, from a few fits on a bounded sample of the others."""

import warnings

import numpy as np
from sklearn.base import BaseEstimator, clone

from hsi_exp.classifiers.base import classifier_input, last_step
from hsi_exp.classifiers.probabilities import as_logits, fit_temperature, gives_scores, raw_scores
from hsi_exp.errors import UserError
from hsi_exp.features.views import Views
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.notes import note
from hsi_exp.runtime.randomness import seeded_globals
from hsi_exp.tuning.folds import spatial_folds, stratified_folds

_MOST_PIXELS, _FOLDS, _ENOUGH_HELD_OUT = 1500, 3, 400
_LEAST_HELD_OUT = 10


def refitted_temperature(
    classifier: BaseEstimator,
    views: Views,
    labels: np.ndarray,
    places: np.ndarray,
    groups: np.ndarray | None,
    buffer: int,
    seed: int,
) -> tuple[float, int]:
    """The temperature, and the number of pixels that it rests on. `classifier` is not changed."""
    rows = np.sort(np.random.default_rng(seed).permutation(len(labels))[:_MOST_PIXELS])
    classes, class_index = np.unique(labels[rows], return_inverse=True)
    if groups is None:
        folds = stratified_folds(class_index, _FOLDS, seed) if len(classes) > 1 else []
    else:
        folds = spatial_folds(class_index, places[rows], groups[rows], buffer, _FOLDS, seed)
    if any(name.endswith("epochs") for name in classifier.get_params()):  # A network is slow.
        folds = sorted(folds, key=lambda fold: len(fold[1]))[-1:]
    logits: list[np.ndarray] = []
    truth: list[int] = []
    for train, held in folds:
        fitted, known = clone(classifier), np.unique(class_index[train])
        with seeded_globals(seed, fitted), warnings.catch_warnings(action="ignore"):
            seen, unseen = (
                classifier_input(fitted, views[rows[r]].compact()) for r in (train, held)
            )
            fitted.fit(seen, labels[rows[train]])
            scores = raw_scores(fitted, unseen, classes[known])
        logits.append(np.full((len(held), len(classes)), -np.inf))
        logits[-1][:, known] = as_logits(fitted, scores)
        truth.extend(class_index[held])
        if len(truth) >= _ENOUGH_HELD_OUT:
            break
    return (fit_temperature(np.vstack(logits), np.array(truth)), len(truth)) if truth else (1.0, 0)


def shortage(held_out: int) -> str:
    """A note if probabilities rest on too few pixels, and otherwise nothing."""
    if held_out >= _LEAST_HELD_OUT:
        return ""
    return (
        f"Too few training pixels could be held out to calibrate probabilities ({held_out}), so "
        "do not rely on them. The map is not affected."
    )


def require_probabilities(model: TrainedModel) -> None:
    """Refuses a model that has none, and warns of one whose probabilities are poor."""
    if not gives_scores(model.classifier):
        raise UserError(
            f"{type(last_step(model.classifier)).__name__} gives no scores for each class, so "
            "there are no probabilities. Train a classifier that has predict_proba or "
            "decision_function."
        )
    if model.temperature is None:
        raise UserError(
            "This model is from an earlier release, which did not calibrate probabilities. "
            "It must be trained again for them."
        )
    if message := shortage(model.calibrated_on):
        note(message)
