"""Edge-preserving diffusion over the pixel grid, and the fusion method's features."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from hsi_exp.data.scene import Image
from hsi_exp.errors import SettingError, check_flag, check_number
from hsi_exp.features.base import Features
from hsi_exp.features.caching import cached_by
from hsi_exp.features.ers import EDGE_SIGMA, grid_edges
from hsi_exp.features.multigrid import coarsened, diffuse
from hsi_exp.features.segmentation import Guide
from hsi_exp.features.superpixels import SuperpixelFeatures
from hsi_exp.features.views import View, Views
from hsi_exp.runtime.cache import Arrays
from hsi_exp.runtime.threads import map_threads

#: In units of the median difference between touching pixels.
_EDGE_WIDTH = 0.4
#: This floor keeps a lone noisy pixel joined to its neighbours, and prevents underflow.
_LEAST_WEIGHT = 1e-6


def grid_graph(guide: np.ndarray, valid: np.ndarray) -> sparse.csr_matrix:
    """The 8-connected grid of valid pixels, with edge weights whose mean is 1."""
    ends, differences = grid_edges(guide, valid)
    weights = np.exp(-0.5 * (differences / (_EDGE_WIDTH * EDGE_SIGMA)) ** 2) + _LEAST_WEIGHT
    weights = (weights * len(weights) / (weights.sum() or 1)).astype(np.float32)
    graph = sparse.csr_matrix((weights, ends.T), shape=(valid.size, valid.size))
    return sparse.csr_matrix(graph + graph.T)


@dataclass(kw_only=True, eq=False)
class FusedFeatures(SuperpixelFeatures):
    r"""The features of ``fusion``: the spectra averaged over superpixels, and by diffusion.

    Diffusion spreads each spectrum to the similar pixels that it touches, and so stops at the
    border of a field. With the spectra :math:`X`, the Laplacian :math:`L` of a pixel grid whose
    edges are weak across borders, and a strength :math:`\gamma`, the diffused spectra :math:`U`
    solve

    .. math:: (I + \gamma L) U = X

    Superpixels average whole regions but can put a border in the wrong place. Diffusion follows
    borders pixel by pixel. Their combination is this project's own.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`.
    descriptor, superpixels, scales, segmenter, guide, sigma_d, sigma_r, widths, weighted
        As for :class:`~hsi_exp.features.SuperpixelFeatures`.
    diffusion : list of float, default=(3, 30, 300, 3000)
        The strengths. Each spreads about sqrt(3 x strength) pixels where nothing stops it.
    with_superpixels : bool, default=True
        False leaves only the spectra and their diffusions.

    See Also
    --------
    hsi_exp.classifiers.CompositeRidge : The classifier of ``fusion``.
    ContextFeatures : Adds views of the pixel's own spectrum.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.diffusion import FusedFeatures
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = FusedFeatures(superpixels=10, diffusion=[3]).fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> list(views.named)
    ['spectra', 'pca 10', 'diffused 3']
    """

    diffusion: Sequence[float] = (3.0, 30.0, 300.0, 3000.0)
    with_superpixels: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("with_superpixels", self.with_superpixels)
        if not isinstance(self.diffusion, list | tuple):
            raise SettingError("diffusion", "must be a list of strengths, such as [3,30,300].")
        for strength in self.diffusion:
            check_number("diffusion", strength, high=1e5)

    @property
    def _base(self) -> type[Features]:
        return SuperpixelFeatures if self.with_superpixels else Features

    def fit(self, image: Image) -> Self:
        self._base.fit(self, image)
        self.edges_ = Guide.fit(image, "mnf")
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        views = self._base.transform(self, image, pixels)

        def compute() -> Arrays:
            levels = coarsened(grid_graph(self.edges_.picture(image), image.valid))
            values = self.spectral_.picture(image).reshape(image.valid.size, -1).astype(np.float32)
            # The strongest diffusions are the slowest. Starting them first keeps all threads busy.
            return tuple(map_threads(partial(diffuse, levels, values), self.diffusion[::-1])[::-1])

        key = (
            image.fingerprint,
            self.spectral_.fingerprint,
            self.edges_.fingerprint,
            self.diffusion,
        )
        tables = cached_by(self, ("diffusion", *key), compute, disk=image.recurs)
        diffused = {
            f"diffused {strength:g}": View.per_pixel(table[pixels].astype(np.float64))
            for strength, table in zip(self.diffusion, tables, strict=True)
        }
        return Views(views.named | diffused)

    def sees(self, image: Image, mask: np.ndarray) -> np.ndarray:
        """Pixels that share a superpixel with one of `mask`. Diffusion reaches farther."""
        return self._base.sees(self, image, mask)
