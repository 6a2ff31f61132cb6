"""The mean filter and the correlation-weighted filter (Yang et al., Land 11(2):263, Eqs. 9-11)."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from hsi_exp.data.scene import Image
from hsi_exp.errors import check_choice
from hsi_exp.features.base import Features
from hsi_exp.features.neighborhoods import INVALID, check_window, gather
from hsi_exp.features.views import SPECTRA, View, Views
from hsi_exp.runtime.threads import blocks, map_threads


@dataclass(kw_only=True, eq=False)
class FilteredSpectra(Features):
    """x = sum_i w_i x_i over a window; w_i is constant, or |corr(x_0, x_i)|, and sums to 1.

    A constant spectrum correlates 0 with every other pixel, and 1 with itself.
    """

    filter: str = "none"
    window: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("filter", self.filter, ("none", "mean", "weighted"))
        check_window(self.window)

    @property
    def radius(self) -> int:
        return 0 if self.filter == "none" else self.window // 2

    @property
    def kind(self) -> str:
        return "spectra" if self.filter == "none" else "spatial"

    def unused_parameters(self) -> set[str]:
        return super().unused_parameters() | ({"window"} if self.filter == "none" else set())

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        if self.filter == "none":
            return super().transform(image, pixels)
        near = gather(image, self.spectral_, pixels, self.radius)
        weighted = self.filter == "weighted"
        means, scales = np.empty((2, len(near.table)))
        if weighted:
            map_threads(
                lambda block: _standardisers(near.table[block], means[block], scales[block]),
                blocks(len(near.table), 4096),
            )
        filtered = np.empty((len(pixels), near.table.shape[1]))

        def work(block: slice) -> None:
            where = (near.lookup, near.rows[block], near.columns[block], self.radius)
            _filter(near.table, *where, weighted, means, scales, filtered[block])

        map_threads(work, blocks(len(pixels), 1024))
        return Views({SPECTRA: near.centres, "filtered": View.per_pixel(filtered)})


@njit(nogil=True, cache=True, fastmath=True)
def _standardisers(table: np.ndarray, means: np.ndarray, scales: np.ndarray) -> None:
    """Each row's mean, and 1 / |row - mean|, or 0 if the row is constant up to rounding."""
    bands = table.shape[1]
    for row in range(len(table)):
        total = 0.0
        for band in range(bands):
            total += table[row, band]
        mean = total / bands
        spread = 0.0
        for band in range(bands):
            spread += (table[row, band] - mean) ** 2
        means[row] = mean
        scales[row] = spread**-0.5 if spread > 1e-20 * bands * mean * mean else 0.0


@njit(nogil=True, cache=True, fastmath=True)
def _filter(
    table: np.ndarray,
    lookup: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    radius: int,
    weighted: bool,
    means: np.ndarray,
    scales: np.ndarray,
    out: np.ndarray,
) -> None:
    bands = table.shape[1]
    standard = np.empty(bands)
    total = np.empty(bands)
    for pixel in range(len(rows)):
        centre = lookup[rows[pixel], columns[pixel]]
        if weighted:
            for band in range(bands):
                standard[band] = (table[centre, band] - means[centre]) * scales[centre]
        total[:] = 0.0
        weights = 0.0
        for row in range(rows[pixel] - radius, rows[pixel] + radius + 1):
            for column in range(columns[pixel] - radius, columns[pixel] + radius + 1):
                other = lookup[row, column]
                if other == INVALID:
                    continue
                weight = 1.0
                if weighted and other != centre:
                    # `standard` sums to zero, so the neighbour needs no centring.
                    product = 0.0
                    for band in range(bands):
                        product += standard[band] * table[other, band]
                    weight = abs(product) * scales[other]
                weights += weight
                for band in range(bands):
                    total[band] += weight * table[other, band]
        for band in range(bands):
            out[pixel, band] = total[band] / weights
