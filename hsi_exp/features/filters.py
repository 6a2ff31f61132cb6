"""The spatial half of WSSKCRT and its baselines: a mean over a window, plain or weighted.

WSSKCRT is weighted spatial-spectral kernel collaborative representation with Tikhonov
regularisation. Its other half is in classifiers/collaborative.py.
"""

from dataclasses import dataclass

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.errors import check_choice
from hsi_exp.features.base import Features
from hsi_exp.features.neighborhoods import INVALID, check_window, gather
from hsi_exp.features.views import SPECTRA, View, Views
from hsi_exp.runtime.compiled import compiled
from hsi_exp.runtime.threads import chunks, map_threads


@dataclass(kw_only=True, eq=False)
class FilteredSpectra(Features):
    r"""Spectra, and their mean over a window: the features of WSSKCRT and its baselines.

    WSSKCRT (weighted spatial-spectral kernel collaborative representation with Tikhonov
    regularisation) smooths each pixel with the neighbours that resemble it, before it is
    classified. With the spectra :math:`x_i` of the window, and their correlation coefficients
    :math:`r_i` with the centre pixel, the filtered spectrum is

    .. math:: \tilde x = \frac{\sum_i |r_i| x_i}{\sum_i |r_i|}

    The presets ``wsskcrt``, ``wssdkcrt`` and ``wsslnnkcrt`` use this filter. ``kcrt_ck``,
    ``jdkcrt`` and ``svmck`` use the plain mean, and the spectral methods use no filter.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`.
    filter : {"none", "mean", "weighted"}, default="none"
        The weights are equal, or the absolute correlations with the centre pixel. A constant
        spectrum correlates 0 with every other pixel, and 1 with itself.
    window : int, default=5
        The window's side, which is odd.

    See Also
    --------
    hsi_exp.classifiers.CollaborativeClassifier : The classifier of WSSKCRT.

    References
    ----------
    Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022, Eqs. 9-11.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.filters import FilteredSpectra
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = FilteredSpectra(filter="weighted", window=9).fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> list(views.named)
    ['spectra', 'filtered']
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
        radius, weighted = self.radius, self.filter == "weighted"
        means, scales = np.empty((2, len(near.table)))
        if weighted:
            map_threads(
                lambda chunk: _standardisers(near.table[chunk], means[chunk], scales[chunk]),
                chunks(len(near.table), 4096),
            )
        filtered = np.empty((len(pixels), near.table.shape[1]))

        def work(chunk: slice) -> None:
            rows, columns, out = near.rows[chunk], near.columns[chunk], filtered[chunk]
            _filter(near.table, near.lookup, rows, columns, radius, weighted, means, scales, out)

        map_threads(work, chunks(len(pixels), 1024))
        return Views({SPECTRA: near.centres, "filtered": View.per_pixel(filtered)})


@compiled(fastmath=True)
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


@compiled(fastmath=True)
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
