"""The features of SPCM, LCEM and LCMR: a small matrix for each pixel, through its logarithm.

They are the spatial perception correntropy matrix (doi:10.3390/app12136797, Eqs. 1-7), the local
correntropy matrix and the local covariance matrix representation.
"""

import math
from dataclasses import dataclass

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.errors import (
    SettingError,
    check_choice,
    check_flag,
    check_integer,
    check_number,
)
from hsi_exp.features.base import Features
from hsi_exp.features.caching import cached_by
from hsi_exp.features.matrix_log import log_triangles
from hsi_exp.features.neighborhoods import INVALID, Neighborhoods, check_window, gather
from hsi_exp.features.spectral import fit_spectral_map
from hsi_exp.features.views import SPECTRA, View, Views
from hsi_exp.runtime.bounded import BoundedCache
from hsi_exp.runtime.compiled import compiled
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.limits import MAX_WINDOW, require_memory
from hsi_exp.runtime.threads import chunks, map_threads

_RIDGE = 1e-3
_CHUNK = 256
_TABLE_VALUES = 2**23
_CACHED_PIXELS = 2000
#: A search asks for the same windows with several values of S and K in turn.
_last_samples = BoundedCache(1)


def spread_window(image: Image) -> int:
    """LCEM's rule: 30 standard deviations of the first principal component of the [0, 1] cube."""
    first = fit_spectral_map(image, "minmax", "pca", 1).at(image, np.flatnonzero(image.valid))
    return int(np.clip(2 * round((30 * first.std() - 1) / 2) + 1, 3, MAX_WINDOW))


@dataclass(kw_only=True, eq=False)
class MatrixFeatures(Features):
    r"""A matrix of the similar pixels near each pixel: the features of SPCM, LCEM and LCMR.

    LCMR (local covariance matrix representation) describes a pixel by how its spectral components
    vary together, among the :math:`K` pixels of its window that resemble it most. LCEM (local
    correntropy matrix) measures instead how closely the components agree. With :math:`q_{ki}` the
    component :math:`i` of pixel :math:`k`, after each pixel is stretched to [0, 1], its matrix is

    .. math::

        M_{ij} = \frac{1}{K} \sum_{k=1}^{K} \frac{1}{\sqrt{2 \pi} \sigma}
        \exp\left(-\frac{(q_{ki} - q_{kj})^2}{2 \sigma^2}\right)

    SPCM (spatial perception correntropy matrix) takes those pixels from the best of nine windows,
    so that the window can move away from a border. All three return the matrix logarithm

    .. math:: \log(M + 0.001 \, \mathrm{tr}(M) \, I)

    as its upper triangle. Entries off the diagonal are multiplied by :math:`\sqrt 2`, so that the
    inner product of two results is the trace of the product of the two logarithms.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`, with "mnf" by default.
    matrix : {"correntropy", "covariance"}, default="correntropy"
        The kind of M.
    window : int, default=9
        L, the window's side. A config may say "spread", for LCEM's rule.
    side_windows : bool, default=True
        Use the best of nine windows, and not the centred one.
    compared : int or float, default=0.43
        S: a window scores the summed cosine similarity of its S most similar pixels. It is a count
        if whole, or a share of L² (rounded up) if written as a decimal.
    neighbors : int or float, default=0.55
        K, the pixels of the chosen window that make M, the centre included; written like S.
    sigma : float, default=0.05
        The width of the correntropy kernel.

    See Also
    --------
    hsi_exp.classifiers.SVM : The three methods classify these features with its linear kernel.

    References
    ----------
    SPCM and LCEM: Spatial Perception Correntropy Matrix for Hyperspectral Image Classification,
    doi:10.3390/app12136797, Eqs. 1-7.

    LCMR: Fang, He, Li, Plaza and Plaza, IEEE TGRS 56:3534, 2018.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.matrices import MatrixFeatures
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = MatrixFeatures(window=9, compared=35, neighbors=45).fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> views.matrix().shape
    (5, 210)
    """

    reduction: str = "mnf"
    matrix: str = "correntropy"
    window: int = 9
    side_windows: bool = True
    compared: int | float = 0.43
    neighbors: int | float = 0.55
    sigma: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("matrix", self.matrix, ("covariance", "correntropy"))
        check_window(self.window)
        check_flag("side_windows", self.side_windows)
        check_number("sigma", self.sigma)
        for name in {"compared", "neighbors"} - self.unused_parameters():
            self._count(name)

    @property
    def radius(self) -> int:
        return self.window // 2 * (2 if self.side_windows else 1)

    @property
    def kind(self) -> str:
        return "spatial"

    def unused_parameters(self) -> set[str]:
        unused = super().unused_parameters() | (set() if self.side_windows else {"compared"})
        return unused | ({"sigma"} if self.matrix == "covariance" else set())

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        if len(pixels) < _CACHED_PIXELS or not image.recurs:
            table = self._descriptors(image, pixels)
        else:
            settings = {k: v for k, v in vars(self).items() if not k.endswith("_")}
            key = ("matrices", image.fingerprint, self.spectral_.fingerprint, settings, pixels)
            (table,) = cached_by(self, key, lambda: (self._descriptors(image, pixels),), disk=True)
        spectra = super().transform(image, pixels).named[SPECTRA]
        return Views({SPECTRA: spectra, "matrices": View.per_pixel(table)})

    def _count(self, name: str) -> int:
        value, area = getattr(self, name), self.window**2
        if isinstance(value, float) and value <= 1:
            check_number(name, value, high=1)
            return math.ceil(round(value * area, 9))
        check_integer(name, value)
        if value > area:
            raise SettingError(
                name,
                f"must be at most window² = {area}, not {value}. "
                "Widen the window, or give a share of it such as 0.5.",
            )
        return int(value)

    def _descriptors(self, image: Image, pixels: np.ndarray) -> np.ndarray:
        if image.recurs and len(pixels) < _CACHED_PIXELS:
            key = (
                image.fingerprint,
                self.spectral_.fingerprint,
                self.radius,
                self.matrix,
                self.sigma,
            )
            samples = _last_samples.get(digest(pixels, key), lambda: self._samples(image, pixels))
        else:
            samples = self._samples(image, pixels)
        if samples is None:
            return np.concatenate([self._descriptors(image, p) for p in np.array_split(pixels, 2)])
        near, directions, values = samples
        size = near.table.shape[1]

        def work(chunk: slice) -> np.ndarray:
            chosen = self._choose(near, directions, chunk)
            triangles = np.zeros((len(chosen), size * (size + 1) // 2))
            (_covariances if self.matrix == "covariance" else _mean_rows)(values, chosen, triangles)
            return log_triangles(triangles, size, _RIDGE)

        return np.concatenate(map_threads(work, chunks(len(pixels), _CHUNK)))

    def _samples(
        self, image: Image, pixels: np.ndarray
    ) -> tuple[Neighborhoods, np.ndarray, np.ndarray] | None:
        """The windows' pixels, their directions, and what each adds to M. None if too many."""
        near = gather(image, self.spectral_, pixels, self.radius)
        size = near.table.shape[1]
        width = size * (size + 1) // 2
        require_memory(
            3 * 8 * len(pixels) * width,
            f"Describing {len(pixels):,} pixels by {size} x {size} matrices",
            "Reduce the bands with features.reduction=mnf features.components=20.",
        )
        correntropy = self.matrix == "correntropy"
        if correntropy and len(near.table) * width > _TABLE_VALUES and len(pixels) > 16:
            return None
        lengths = np.linalg.norm(near.table, axis=1, keepdims=True)
        directions = near.table / np.where(lengths > 0, lengths, 1)
        spans = np.ptp(near.table, axis=1, keepdims=True)
        values = (near.table - near.table.min(axis=1, keepdims=True)) / np.where(
            spans > 0, spans, 1
        )
        if correntropy:
            # Eq. 4 involves one pixel at a time, so each is computed once for all its windows.
            parts = chunks(len(values), _CHUNK)
            values = np.concatenate(map_threads(lambda b: self._gaussians(values[b]), parts))
        return near, directions, values

    def _gaussians(self, values: np.ndarray) -> np.ndarray:
        first, second = np.triu_indices(values.shape[1])
        exponents = np.square(values.take(first, axis=1) - values.take(second, axis=1))
        exponents *= -0.5 / self.sigma**2
        np.maximum(exponents, -300, out=exponents)  # Denormal numbers are very slow.
        return np.asarray(np.exp(exponents, out=exponents) / (math.sqrt(2 * math.pi) * self.sigma))

    def _choose(self, near: Neighborhoods, directions: np.ndarray, chunk: slice) -> np.ndarray:
        """(pixels, K) table rows, ending in INVALID where a window has fewer valid pixels."""
        rows, unlike = _dissimilarities(
            directions, near.lookup, near.rows[chunk], near.columns[chunk], self.radius
        )
        half = self.window // 2
        shifts = (0, -half, half) if self.side_windows else (0,)
        down, right = np.indices((2 * self.radius + 1,) * 2).reshape(2, -1) - self.radius
        windows = np.array(
            [(abs(down - y) <= half) & (abs(right - x) <= half) for y in shifts for x in shifts]
        )
        compared = self._count("compared") if self.side_windows else 0
        order = np.argsort(unlike, axis=1)
        return _best_pixels(rows, unlike, order, windows, compared, self._count("neighbors"))


@compiled(fastmath=True)
def _dissimilarities(
    directions: np.ndarray, lookup: np.ndarray, rows: np.ndarray, columns: np.ndarray, radius: int
) -> tuple[np.ndarray, np.ndarray]:
    """The table rows around each pixel and their negated cosines. It sorts first, invalid last."""
    side = 2 * radius + 1
    others = np.empty((len(rows), side * side), np.int32)
    unlike = np.empty((len(rows), side * side))
    for pixel in range(len(rows)):
        centre = lookup[rows[pixel], columns[pixel]]
        for down in range(side):
            for right in range(side):
                other = lookup[rows[pixel] - radius + down, columns[pixel] - radius + right]
                cosine = -1.001
                if other != INVALID:
                    cosine = 0.0
                    for component in range(directions.shape[1]):
                        cosine += directions[centre, component] * directions[other, component]
                others[pixel, down * side + right] = other
                unlike[pixel, down * side + right] = -cosine
        unlike[pixel, side * side // 2] = -1.001
    return others, unlike


@compiled()
def _best_pixels(
    rows: np.ndarray,
    unlike: np.ndarray,
    order: np.ndarray,
    windows: np.ndarray,
    compared: int,
    neighbors: int,
) -> np.ndarray:
    """Sums run in sorted order, so windows with the same best pixels tie, and the first wins."""
    chosen = np.empty((len(rows), neighbors), np.int32)
    for pixel in range(len(rows)):
        best, least = 0, np.inf
        for window in range(len(windows)):
            total, taken, rank = 0.0, 0, 0
            while taken < compared:
                place = order[pixel, rank]
                total += windows[window, place] * unlike[pixel, place]
                taken += windows[window, place]
                rank += 1
            if total < least:
                best, least = window, total
        taken = rank = 0
        while taken < neighbors:
            place = order[pixel, rank]
            chosen[pixel, taken] = rows[pixel, place]
            taken += windows[best, place]
            rank += 1
    return chosen


@compiled(fastmath=True)
def _mean_rows(values: np.ndarray, chosen: np.ndarray, out: np.ndarray) -> None:
    for pixel in range(len(chosen)):
        total, count = out[pixel], 0
        for row in chosen[pixel]:
            if row != INVALID:
                count += 1
                own = values[row]
                for column in range(len(total)):
                    total[column] += own[column]
        total /= count


@compiled(fastmath=True)
def _covariances(values: np.ndarray, chosen: np.ndarray, out: np.ndarray) -> None:
    size = values.shape[1]
    for pixel in range(len(chosen)):
        count = np.sum(chosen[pixel] != INVALID)
        centred, mean = np.empty((count, size)), np.zeros(size)
        for row in range(count):
            for column in range(size):
                centred[row, column] = values[chosen[pixel, row], column]
                mean[column] += centred[row, column] / count
        for row in range(count):
            for column in range(size):
                centred[row, column] -= mean[column]
        scatter, place = centred.T @ centred, 0
        for row in range(size):
            for column in range(row, size):
                out[pixel, place] = scatter[row, column] / max(count - 1, 1)
                place += 1
