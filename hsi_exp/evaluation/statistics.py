"""Paired comparisons of methods that ran on the same splits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Difference:
    """A mean paired difference with its 95 % interval and the t-test's two-sided p."""

    pairs: int
    mean: float
    low: float
    high: float
    p: float


def paired_difference(first: dict[int, float], second: dict[int, float]) -> Difference:
    """first - second over the seeds that both have.

    One pair has no interval and no p. Nor has a difference that never varies, unless it is 0.
    """
    differences = np.array([first[seed] - second[seed] for seed in first.keys() & second.keys()])
    count = len(differences)
    mean = float(differences.mean()) if count else np.nan
    if count > 1 and not differences.any():
        return Difference(count, 0.0, 0.0, 0.0, 1.0)
    if count < 2 or np.ptp(differences) < _ROUNDING:
        return Difference(count, mean, np.nan, np.nan, np.nan)
    test = stats.ttest_1samp(differences, 0)
    low, high = test.confidence_interval(0.95)
    return Difference(count, mean, float(low), float(high), float(test.pvalue))


@dataclass(frozen=True)
class Discordance:
    """How many pixels only the first and only the second method got right, and a two-sided p."""

    only_first: int
    only_second: int
    p: float


def mcnemar(first: np.ndarray, second: np.ndarray) -> Discordance:
    """McNemar's exact test, from whether each method is right on each of the same pixels."""
    wins, losses = int(np.sum(first & ~second)), int(np.sum(~first & second))
    p = stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
    return Discordance(wins, losses, float(p))


def friedman(scores: np.ndarray) -> tuple[float, float]:
    """Friedman's chi-square and its p, for (methods, scenes) scores of three methods or more."""
    if not np.ptp(scores, axis=0).any():  # SciPy would divide by zero where all methods tie.
        return 0.0, 1.0
    test = stats.friedmanchisquare(*scores)
    return float(test.statistic), float(test.pvalue)


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's step-down adjustment. NaN is no test, and stays NaN."""
    adjusted = np.array(p_values, float)
    order = np.argsort(adjusted)[: np.count_nonzero(~np.isnan(adjusted))]
    stepped = adjusted[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1)
    return adjusted
