"""Estimates from a stratified random sample, after Stehman (2014).

Where the strata are the map's classes, they equal those of Olofsson et al. (2014). As in both
papers' examples, there is no finite-population correction.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_Z = 1.959964
_TAIL = 0.025
#: No variable with a range of 1 varies more.
_LARGEST_VARIANCE = 0.25


class Estimate(NamedTuple):
    """A value, its standard error, and the ends of its 95 % interval."""

    value: float
    se: float
    low: float
    high: float

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(factor * part for part in self))


UNKNOWN = Estimate(np.nan, np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Strata:
    """Each point's index into `areas`, which holds every stratum, also those without a point."""

    of_points: np.ndarray
    areas: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.of_points, minlength=len(self.areas))

    @property
    def weights(self) -> np.ndarray:
        """The area that each point stands for."""
        return np.asarray(self.areas[self.of_points] / self.counts[self.of_points])

    def ratio(self, hits: np.ndarray, among: np.ndarray, only: int | None = None) -> Estimate:
        """The share of the ground `among` that is `hits`. `only` is a stratum that holds it all."""
        base = float(self.weights @ among)
        if base == 0:
            return UNKNOWN
        value = float(self.weights @ hits) / base
        counted = np.full(len(self.areas), only is None) | (np.arange(len(self.areas)) == only)
        sampled = counted & (self.counts > 0)
        counts, shares = self.counts[sampled], self.areas[sampled] / base
        variances = self._variances(hits - value * among)[sampled]
        se = float(np.sqrt(np.sum(shares**2 * variances / counts)))
        reach = _Z * se
        if se < 1e-12:
            # The exact binomial bound on what a stratum's points can all have missed.
            se, reach = 0.0, float(np.max(shares * (1 - _TAIL ** (1 / counts))))
        # Ground that has no point may be all hits or all misses.
        unseen = float(self.areas[counted & ~sampled].sum()) / base
        low, high = max(value - reach, 0), min(value + reach, 1)
        return Estimate(value, se, low / (1 + unseen), (high + unseen) / (1 + unseen))

    def area(self, hits: np.ndarray) -> Estimate:
        """The area of the ground that is `hits`. Strata without a point only raise its top."""
        share = self.ratio(hits, np.ones(len(hits), bool))
        found = share.times(float(self.areas[self.counts > 0].sum()))
        whole = share.times(float(self.areas.sum()))
        return found._replace(low=whole.low, high=whole.high)

    def _variances(self, values: np.ndarray) -> np.ndarray:
        counts, size = self.counts, len(self.areas)
        means = np.bincount(self.of_points, values, size) / np.maximum(counts, 1)
        squares = np.bincount(self.of_points, (values - means[self.of_points]) ** 2, size)
        return np.where(counts > 1, squares / np.maximum(counts - 1, 1), _LARGEST_VARIANCE)
