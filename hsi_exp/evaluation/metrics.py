"""Accuracy figures, as fractions, from a confusion matrix whose rows are the true classes."""

from collections.abc import Sequence

import numpy as np

HEADLINE = ("oa", "aa", "kappa")


def confusion_matrix(truth: np.ndarray, predicted: np.ndarray, ids: Sequence[int]) -> np.ndarray:
    cells = np.searchsorted(ids, truth) * len(ids) + np.searchsorted(ids, predicted)
    return np.bincount(cells, minlength=len(ids) ** 2).reshape(len(ids), len(ids))


def class_accuracies(confusion: np.ndarray) -> np.ndarray:
    """NaN for a class with no test pixels."""
    tested = confusion.sum(axis=1)
    return np.asarray(np.diag(confusion) / np.where(tested > 0, tested, np.nan))


def headline_scores(confusion: np.ndarray) -> dict[str, float]:
    """Overall accuracy, average accuracy over the tested classes, and Cohen's kappa."""
    shares = confusion / confusion.sum()
    overall = float(np.trace(confusion) / confusion.sum())
    chance = float(shares.sum(axis=0) @ shares.sum(axis=1))
    return {
        "oa": overall,
        "aa": float(np.nanmean(class_accuracies(confusion))),
        "kappa": (overall - chance) / (1 - chance) if chance < 1 else 0.0,
    }


def mean_and_sd(values: Sequence[float] | np.ndarray) -> tuple[float, float]:
    """Ignores NaN. The sample standard deviation (n - 1), or 0 for a single value."""
    present = np.array(values, float)
    present = present[~np.isnan(present)]
    if not len(present):
        return np.nan, np.nan
    return float(present.mean()), float(present.std(ddof=1)) if len(present) > 1 else 0.0
