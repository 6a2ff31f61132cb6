"""From any classifier's scores to probabilities: a softmax with one temperature."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from hsi_exp.classifiers.base import Classifier, last_step
from hsi_exp.errors import UserError

#: It is added before the logarithm, so that a class without a single vote stays possible.
_LEAST_SHARE = 1e-3
#: The map's class leads by this much, which survives float32 and the four decimals of a table.
_LEAD = 2e-4


def gives_scores(classifier: object) -> bool:
    if isinstance(classifier, Classifier):
        return type(classifier)._scores is not Classifier._scores
    by_pairs = getattr(last_step(classifier), "decision_function_shape", "") == "ovo"
    return hasattr(classifier, "predict_proba") or (
        hasattr(classifier, "decision_function") and not by_pairs
    )


def raw_scores(classifier: Any, X: Any, classes: Sequence[int] | np.ndarray) -> np.ndarray:
    """A column for each of the sorted `classes`, which are those that it was trained on."""
    if isinstance(classifier, Classifier):
        return classifier._scores(X)
    if hasattr(classifier, "predict_proba"):
        scores = np.asarray(classifier.predict_proba(X), float)
    elif (scores := np.asarray(classifier.decision_function(X), float)).ndim == 1:
        scores = np.column_stack([np.zeros_like(scores), scores])
    if scores.shape != (len(X), len(classes)) or np.isnan(scores).any():
        raise UserError(
            f"{type(last_step(classifier)).__name__} gave scores of shape {scores.shape} for "
            f"{len(X)} pixels and {len(classes)} classes. Probabilities need a number, and not "
            "NaN, for each pixel and class."
        )
    own = np.asarray(getattr(classifier, "classes_", classes))
    return scores[:, np.argsort(own)] if own.shape == (len(classes),) else scores


def as_logits(classifier: object, scores: np.ndarray) -> np.ndarray:
    """`raw_scores` on the scale that a softmax takes."""
    shares = hasattr(classifier, "predict_proba")
    if isinstance(classifier, Classifier):
        shares = classifier.scores_are_shares
    finite = np.clip(scores, -1e30, 1e30, dtype=float)
    return np.asarray(np.log(np.maximum(finite, 0) + _LEAST_SHARE) if shares else finite)


def fit_temperature(logits: np.ndarray, class_index: np.ndarray) -> float:
    """The temperature at which the winners' mean probability is the share of them that is right.

    Half a miss and half a hit are added, so that a few pixels without an error give no certainty.
    """
    behind = logits - logits.max(axis=1, keepdims=True)
    accuracy = (np.sum(logits.argmax(axis=1) == class_index) + 0.5) / (len(logits) + 1)
    gaps = -behind[np.isfinite(behind) & (behind < 0)]
    if not len(gaps):
        return 1.0
    unit = float(np.median(gaps))

    def excess(power: float) -> float:
        return float(np.mean(1 / np.exp(behind / (unit * 10**power)).sum(axis=1)) - accuracy)

    low, high = -3.0, 2.0
    if excess(high) >= 0:
        return float(unit * 10**high)
    # Where ties keep the mean below the accuracy, it is brought as near as they allow.
    short = min(0.0, excess(low) - 1e-3 * (1 - accuracy))
    if excess(high) >= short:
        return unit
    return float(unit * 10 ** brentq(lambda power: excess(power) - short, low, high, xtol=1e-4))


def probabilities(logits: np.ndarray, temperature: float, winners: np.ndarray) -> np.ndarray:
    """Rows of float32 that sum to 1, whose only largest value is in the column `winners`."""
    found, rows = softmax(logits / temperature, axis=1), np.arange(len(logits))
    own = found[rows, winners]
    found[rows, winners] = 0
    rival = found.max(axis=1)
    found[rows, winners] = own
    # Where the winner does not lead, the row moves towards it just far enough that it does.
    close = np.flatnonzero(own - rival < _LEAD)
    behind = (rival - own)[close]
    moved = (behind + _LEAD) / (behind + 1)
    found[close] *= 1 - moved[:, None]
    found[close, winners[close]] += moved
    return np.asarray(found, np.float32)
