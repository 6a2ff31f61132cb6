"""Edge-preserving diffusion over the pixel grid, and the fusion method's features."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import njit
from scipy import sparse

from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError, check_flag, check_number
from hsi_exp.features.base import Features
from hsi_exp.features.ers import EDGE_SIGMA, grid_edges
from hsi_exp.features.segmentation import Guide
from hsi_exp.features.superpixels import SuperpixelFeatures
from hsi_exp.features.views import View, Views
from hsi_exp.runtime.cache import Arrays, cached
from hsi_exp.runtime.threads import map_threads

#: In units of the median difference between touching pixels.
_EDGE_WIDTH = 0.5
#: So that a lone noisy pixel is not cut off, and nothing underflows.
_LEAST_WEIGHT = 1e-6
_TOLERANCE = 1e-4
_MOST_STEPS = 2000


def grid_laplacian(guide: np.ndarray, valid: np.ndarray) -> sparse.csr_matrix:
    """Of the 8-connected grid of valid pixels, with edge weights whose mean is 1."""
    ends, differences = grid_edges(guide, valid)
    weights = np.exp(-0.5 * (differences / (_EDGE_WIDTH * EDGE_SIGMA)) ** 2) + _LEAST_WEIGHT
    weights = (weights * len(weights) / (weights.sum() or 1)).astype(np.float32)
    graph = sparse.csr_matrix((weights, ends.T), shape=(valid.size, valid.size))
    return sparse.csr_matrix(sparse.csgraph.laplacian(graph + graph.T))


def diffuse(laplacian: sparse.csr_matrix, values: np.ndarray, strength: float) -> np.ndarray:
    """The float32 solution U of (I + strength L) U = values."""
    system = (sparse.identity(len(values), np.float32) + np.float32(strength) * laplacian).tocsr()
    arrays = (system.indptr, system.indices, system.data, 1 / system.diagonal())
    return _conjugate_gradients(*arrays, values.astype(np.float32))


@njit(nogil=True, cache=True, fastmath=True)
def _conjugate_gradients(
    starts: np.ndarray, columns: np.ndarray, entries: np.ndarray, scales: np.ndarray, r: np.ndarray
) -> np.ndarray:
    """All channels as one system, with the diagonal as preconditioner. Overwrites `r`."""
    pixels, channels = r.shape
    u, direction, image = np.zeros_like(r), np.zeros_like(r), np.zeros_like(r)
    length, current, goal = np.float32(0), 0.0, -1.0
    for _ in range(_MOST_STEPS):
        previous, current, error = current, 0.0, 0.0
        for pixel in range(pixels):
            squares = np.float32(0)
            for c in range(channels):
                u[pixel, c] += length * direction[pixel, c]
                r[pixel, c] -= length * image[pixel, c]
                squares += r[pixel, c] * r[pixel, c]
            error += float(squares)
            current += float(squares * scales[pixel])
        goal = _TOLERANCE**2 * error if goal < 0 else goal
        if error <= goal:
            break
        keep = np.float32(current / previous if previous else 0)
        for pixel in range(pixels):
            for c in range(channels):
                direction[pixel, c] = keep * direction[pixel, c] + scales[pixel] * r[pixel, c]
        curvature = 0.0
        for pixel in range(pixels):
            for c in range(channels):
                image[pixel, c] = 0
            for entry in range(starts[pixel], starts[pixel + 1]):
                other, weight = np.uint32(columns[entry]), entries[entry]
                for c in range(channels):
                    image[pixel, c] += weight * direction[other, c]
            product = np.float32(0)
            for c in range(channels):
                product += image[pixel, c] * direction[pixel, c]
            curvature += float(product)
        length = np.float32(current / curvature)
    return u


@dataclass(kw_only=True, eq=False)
class FusedFeatures(SuperpixelFeatures):
    """Superpixel views, and a view of the spectra diffused at each of the strengths `diffusion`.

    Superpixels average whole regions but can put a border in the wrong place; diffusion follows
    borders pixel by pixel. It spreads about sqrt(3 x strength) pixels where nothing stops it.
    """

    diffusion: Sequence[float] = (3.0, 30.0, 300.0, 3000.0)
    with_superpixels: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("with_superpixels", self.with_superpixels)
        if not isinstance(self.diffusion, list | tuple):
            raise UserError("diffusion must be a list of strengths, such as [3,30,300].")
        for strength in self.diffusion:
            check_number("diffusion", strength, high=1e5)

    def fit(self, image: Image) -> Self:
        (SuperpixelFeatures if self.with_superpixels else Features).fit(self, image)
        self.edges_ = Guide.fit(image, "mnf")
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        views = (SuperpixelFeatures if self.with_superpixels else Features).transform(
            self, image, pixels
        )

        def compute() -> Arrays:
            laplacian = grid_laplacian(self.edges_.picture(image), image.valid)
            values = self.spectral_.picture(image).reshape(image.valid.size, -1)
            return tuple(
                map_threads(lambda s: diffuse(laplacian, values, s), self.diffusion[::-1])
            )[::-1]

        key = (
            image.fingerprint,
            self.spectral_.fingerprint,
            self.edges_.fingerprint,
            self.diffusion,
        )
        tables = cached(("diffusion", *key), compute, disk=image.recurs)
        diffused = {
            f"diffused {strength:g}": View.per_pixel(table[pixels].astype(np.float64))
            for strength, table in zip(self.diffusion, tables, strict=True)
        }
        return Views(views.named | diffused)

    def sees(self, image: Image, mask: np.ndarray) -> np.ndarray:
        """By superpixels alone. Diffusion has no edge, and reaches farther."""
        return (SuperpixelFeatures if self.with_superpixels else Features).sees(self, image, mask)
