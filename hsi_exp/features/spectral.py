"""Per-pixel scaling and dimension reduction, fitted on an image's valid pixels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError
from hsi_exp.runtime.cache import Arrays, cached
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.threads import chunks, map_threads

SCALINGS = ("none", "max", "amplitude", "unit", "minmax", "clipped", "standard", "band_range")
REDUCTIONS = ("none", "pca", "mnf")

_CHUNK_VALUES = 2**21
_QUANTILE_VALUES = 2**24


@dataclass(frozen=True, eq=False)
class SpectralMap:
    """x -> (scale(x) - centre) @ projection."""

    scaling: str
    offset: np.ndarray
    divisor: np.ndarray
    centre: np.ndarray | None = None
    projection: np.ndarray | None = None

    @property
    def fingerprint(self) -> str:
        return digest(*vars(self).values())

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        if self.scaling in ("amplitude", "unit"):
            amplitude = self.scaling == "amplitude"
            norm = np.linalg.norm(spectra, 1 if amplitude else 2, axis=1, keepdims=True)
            scaled = spectra / np.where(norm > 0, norm, 1)
        else:
            scaled = spectra - self.offset
            scaled /= self.divisor
        if self.scaling == "clipped":
            np.clip(scaled, 0, 1, out=scaled)
        if self.projection is None:
            return scaled
        scaled -= self.centre
        return scaled @ self.projection

    def at(self, image: Image, pixels: np.ndarray) -> np.ndarray:
        """The mapped spectra of some pixels, in bounded working memory."""
        bands = image.cube.shape[2]
        width = bands if self.projection is None else self.projection.shape[1]
        mapped = np.empty((len(pixels), width))

        def fill(part: slice) -> None:
            some, target = pixels[part], mapped[part]
            for chunk in chunks(len(some), size):
                target[chunk] = self(image.spectra(some[chunk]))

        size = max(1, 2**16 // bands)  # These stay in the processor's cache.
        map_threads(fill, chunks(len(pixels), 8 * size))
        return mapped

    def picture(self, image: Image) -> np.ndarray:
        """The whole image mapped, as (H, W, components), with 0 at invalid pixels."""
        mapped = self.at(image, np.arange(image.valid.size))
        mapped[~image.valid.ravel()] = 0
        return mapped.reshape(*image.valid.shape, -1)


def fit_spectral_map(
    image: Image, scaling: str, reduction: str = "none", components: int = 20, whiten: bool = False
) -> SpectralMap:
    """`whiten` gives the components equal variance, and a total variance of 1."""
    offset, divisor = cached(("scale", image.fingerprint, scaling), lambda: _scale(image, scaling))
    scale = SpectralMap(scaling, offset, divisor)
    if reduction == "none":
        return scale
    centre, axes, variances = cached(
        ("axes", image.fingerprint, scaling, reduction), lambda: _axes(image, scale, reduction)
    )
    axes, variances = axes[:, :components], variances[:components]
    if whiten:
        axes = whitened(axes, variances) / np.sqrt(len(variances))
    return replace(scale, centre=centre, projection=np.ascontiguousarray(axes))


def principal_axes(
    covariance: np.ndarray, noise: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """(Generalised) eigenvectors by falling eigenvalue, each with its largest entry positive."""
    variances, axes = scipy.linalg.eigh(covariance, noise)
    axes = axes[:, ::-1]
    largest = axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])]
    return axes * np.sign(largest), np.maximum(variances[::-1], 0)


def whitened(axes: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Axes scaled to unit variance. One that holds only rounding error becomes zero."""
    return axes / np.sqrt(np.where(variances > 1e-12 * variances.max(), variances, np.inf))


def _pixel_chunks(image: Image, pixels: np.ndarray) -> list[np.ndarray]:
    size = max(1, _CHUNK_VALUES // image.cube.shape[2])
    return [pixels[chunk] for chunk in chunks(len(pixels), size)]


def _scale(image: Image, scaling: str) -> Arrays:
    pixels = np.flatnonzero(image.valid)
    offset, divisor = np.zeros(1), np.ones(1)
    if scaling in ("max", "minmax"):
        extremes = _band_extremes(image, pixels)
        low, high = extremes.min(), extremes.max()
        offset[0], divisor[0] = (0, max(high, -low)) if scaling == "max" else (low, high - low)
    elif scaling == "band_range":
        low, high = _band_extremes(image, pixels)
        offset, divisor = (low + high) / 2, (high - low) / 2
    elif scaling == "clipped":
        stride = 1 + len(pixels) * image.cube.shape[2] // _QUANTILE_VALUES
        low, high = np.quantile(image.spectra(pixels[::stride]), [0.001, 0.999])
        offset[0], divisor[0] = low, high - low
    elif scaling == "standard":
        offset, covariance = _moments(image.spectra, _pixel_chunks(image, pixels))
        divisor = np.sqrt(np.diag(covariance))
    return offset, np.where(divisor > 0, divisor, 1)


def _band_extremes(image: Image, pixels: np.ndarray) -> np.ndarray:
    """Each band's least value in the first row, and its greatest in the second."""
    spectra = map(image.spectra, _pixel_chunks(image, pixels))
    found = np.array([(chunk.min(axis=0), chunk.max(axis=0)) for chunk in spectra])
    return np.array([found[:, 0].min(axis=0), found[:, 1].max(axis=0)])


def _moments(samples: Callable[[Any], np.ndarray], parts: list) -> tuple[np.ndarray, np.ndarray]:
    """Mean and covariance, summed about the first sample so that a constant band gives 0."""
    first = samples(parts[0])
    origin = first[0].copy()

    def sums(number: int) -> tuple[int, np.ndarray, np.ndarray]:
        shifted = samples(parts[number]) if number else first
        shifted -= origin
        return len(shifted), shifted.sum(axis=0), shifted.T @ shifted

    count, total, scatter = map(sum, zip(*map_threads(sums, range(len(parts))), strict=True))
    mean = total / count
    return origin + mean, scatter / count - np.outer(mean, mean)


def _axes(image: Image, scale: SpectralMap, reduction: str) -> Arrays:
    def moments() -> Arrays:
        return _moments(partial(scale.at, image), _pixel_chunks(image, np.flatnonzero(image.valid)))

    centre, covariance = cached(("moments", image.fingerprint, scale.fingerprint), moments)
    noise = _noise_covariance(image, scale) if reduction == "mnf" else None
    return centre, *principal_axes(covariance, noise)


def _noise_covariance(image: Image, scale: SpectralMap) -> np.ndarray:
    """Half the covariance of the differences from the right and the lower neighbour."""
    valid, width = image.valid, image.valid.shape[1]
    index = np.arange(valid.size).reshape(valid.shape)
    pairs = [(index[:, :-1][valid[:, :-1] & valid[:, 1:]], 1)]
    pairs += [(index[:-1][valid[:-1] & valid[1:]], width)]
    if not any(len(pixels) for pixels, _ in pairs):
        raise UserError("MNF needs valid pixels that touch. Use features.reduction=pca.")
    _, covariance = _moments(
        lambda part: scale.at(image, part[0] + part[1]) - scale.at(image, part[0]),
        [(chunk, step) for pixels, step in pairs for chunk in _pixel_chunks(image, pixels)],
    )
    # Constant or duplicated bands have no noise of their own.
    ridge = 1e-10 * (np.trace(covariance) / len(covariance) or 1)
    return covariance / 2 + ridge * np.eye(len(covariance))
