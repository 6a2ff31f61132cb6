"""A small sample of a training image, which tells the pixels that are unlike it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.runtime import cache
from hsi_exp.runtime.notes import note
from hsi_exp.runtime.threads import chunks

_KEPT_PIXELS = 1000
_COMPONENTS = 16
#: Added to each component's variance, as a share of the total, so that noise is not blown up.
_VARIANCE_FLOOR = 0.01
_LIMIT_FACTOR = 1.5
#: As a share of a band's spread. The axes leave nothing out of an image with few bands.
_LEAST_NOISE = 1e-3
#: Covers the rounding of the kept points, where an image has only a few different spectra.
_LEAST_RADIUS = 0.05
#: Most pixels are near one of the first points, and need not be compared with the others.
_STAGES = (slice(0, 32), slice(32, 160), slice(160, None))
_CHUNK_PIXELS = 4096
_FARTHEST = 1e6
MEASURED_PIXELS = 4096
_LARGE_SHARE = 0.2


class Familiar(NamedTuple):
    """Pixels of the training image as `points`, in whitened components of standardised bands.

    A pixel is unfamiliar if it is farther than `radius` from every point, or if what the `axes`
    leave out of it, in units of each band's usual `noise`, has a size above `noise_limit`.
    """

    mean: np.ndarray
    spread: np.ndarray
    axes: np.ndarray
    weights: np.ndarray
    points: np.ndarray
    radius: np.ndarray
    noise: np.ndarray
    noise_limit: np.ndarray

    @classmethod
    def of(cls, image: Image) -> "Familiar":
        return cls(*cache.cached(("familiar", image.fingerprint), lambda: tuple(_learn(image))))

    def unlike(self, image: Image, pixels: np.ndarray) -> np.ndarray:
        """Whether each of the image's `pixels`, which are flat indices, is unfamiliar."""
        found = np.zeros(len(pixels), bool)
        for part in chunks(len(pixels), _CHUNK_PIXELS):
            standard = (image.spectra(pixels[part]) - self.mean) / self.spread
            along, rest = _projected(standard.clip(-_FARTHEST, _FARTHEST), self.axes)
            found[part] = _size(rest / self.noise) > self.noise_limit
            places, far = along * self.weights, np.flatnonzero(~found[part])
            for points in (self.points[stage] for stage in _STAGES):
                far = far[_nearest(places[far], points) > self.radius]
            found[part][far] = True
        return found


def _projected(standard: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    along = standard @ axes
    return along, standard - along @ axes.T


def _size(rows: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows) / rows.shape[1]))


def _limit(usual: np.ndarray, least: float) -> np.ndarray:
    return np.array([max(_LIMIT_FACTOR * float(np.percentile(usual, 99)), least)])


def _nearest(places: np.ndarray, points: np.ndarray) -> np.ndarray:
    points = points.astype(float)
    squares = (-2 * points) @ places.T
    squares += np.einsum("ij,ij->i", points, points)[:, None]
    least = squares.min(axis=0, initial=np.inf) + np.einsum("ij,ij->i", places, places)
    return np.asarray(np.sqrt(np.maximum(least, 0)))


def _drawn(pixels: np.ndarray, count: int) -> np.ndarray:
    """At random, since a fixed step could follow one column of the image."""
    return np.random.default_rng(0).choice(pixels, min(count, len(pixels)), replace=False)


def _learn(image: Image) -> Familiar:
    """The limits come from other pixels than the points, so they hold for pixels not yet seen."""
    drawn = image.spectra(_drawn(np.flatnonzero(image.valid), 2 * _KEPT_PIXELS))
    # Copies of one spectrum would make the usual distance 0.
    spectra = np.array(list({spectrum.tobytes(): spectrum for spectrum in drawn}.values()))
    mean, spread = spectra.mean(axis=0), spectra.std(axis=0)
    varies = np.ptp(spectra, axis=0) > 0
    spread[~varies] = np.median(spread[varies]) if varies.any() else np.abs(mean).max() or 1
    standard = (spectra - mean) / spread
    kept, held = standard[::2], standard[1::2] if len(standard) > 1 else standard
    _, lengths, directions = np.linalg.svd(kept, full_matrices=False)
    variances = lengths**2 / len(kept)
    weights = (variances[:_COMPONENTS] + _VARIANCE_FLOOR * max(variances.sum(), 1)) ** -0.5
    axes = directions[:_COMPONENTS].T.astype(np.float32, order="C")
    points = (kept @ axes * weights).astype(np.float16)
    along, rest = _projected(held, axes)
    radius = _limit(_nearest(along * weights, points), _LEAST_RADIUS)
    noise = np.maximum(_size(rest.T), _LEAST_NOISE)
    noise_limit = _limit(_size(rest / noise), 1)
    return Familiar(mean, spread, axes, weights, points, radius, noise, noise_limit)


@dataclass
class Tally:
    """Counts an image's unfamiliar pixels, a part at a time. Older models have no `familiar`."""

    familiar: Familiar | None
    unlike: float = 0
    pixels: int = 0

    def estimate(self, image: Image, pixels: np.ndarray, count: int = MEASURED_PIXELS) -> None:
        """Adds `pixels`, going by `count` of them."""
        if self.familiar and len(pixels):
            self.unlike += self.familiar.unlike(image, _drawn(pixels, count)).mean() * len(pixels)
            self.pixels += len(pixels)

    def count(self, layer: np.ndarray) -> None:
        self.unlike += np.count_nonzero(layer == 1)
        self.pixels += int(np.count_nonzero(~np.isnan(layer)))

    def note_if_large(self, name: str) -> None:
        if self.pixels and (share := self.unlike / self.pixels) >= _LARGE_SHARE:
            note(
                f"{100 * share:.0f} % of the pixels of {name} are unlike the training image, so "
                "their classes may be wrong. Likely causes are another band order, other units or "
                "calibration, another sensor or season, clouds, or other land cover."
            )
