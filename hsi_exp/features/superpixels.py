"""The features of MWASCK and its baselines: descriptors of superpixels at one or many scales.

MWASCK is the multiscale weighted adjacent superpixel-based composite kernel. The kernel itself is
in classifiers/composite.py.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse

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
from hsi_exp.features.segmentation import GUIDES, SEGMENTERS, Guide, adjacent_pairs, segment
from hsi_exp.features.views import View, Views
from hsi_exp.runtime.cache import Arrays
from hsi_exp.runtime.threads import chunks, map_threads

DESCRIPTORS = ("mean", "mean_std", "adjacent", "mean_and_neighbors", "kernel_mean")
_MOST_SCALES = 16


class Regions(NamedTuple):
    """One segmentation. `gaps` are the squared distances between the means of `pairs`."""

    owners: np.ndarray
    means: np.ndarray
    deviations: np.ndarray
    centroids: np.ndarray
    pairs: np.ndarray
    gaps: np.ndarray


@dataclass(kw_only=True, eq=False)
class SuperpixelFeatures(Features):
    r"""The spectra and the regions around them: the features of MWASCK and its baselines.

    MWASCK (multiscale weighted adjacent superpixel-based composite kernel) cuts the image into
    superpixels, which are small regions of similar pixels. It describes a pixel by its own
    superpixel and by the adjacent ones that resemble it, at several sizes. WASCK uses one size.

    Superpixel :math:`i` has the mean spectrum :math:`m_i` and the centroid :math:`p_i`, in units of
    the longer image side. It gives itself and each adjacent superpixel :math:`k` the weight

    .. math::

        W_{ik} \propto \exp\left(-\frac{\|p_i - p_k\|^2}{2 \sigma_d^2}\right)
        \exp\left(-\frac{\|m_i - m_k\|^2}{2 \sigma_r^2}\right), \qquad \sum_k W_{ik} = 1

    Each segmentation becomes a view with one row for each superpixel. Other values of `descriptor`
    give the features of the presets ``scmk``, ``rmk`` and ``asmgssk``.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`.
    descriptor : str, default="adjacent"
        "mean" is a superpixel's mean spectrum, and "mean_std" adds its standard deviation
        (``rmk``). "adjacent" is the weighted mean of a superpixel and its neighbours, and
        "kernel_mean" takes that mean in the kernel's feature space (``wasck``, ``mwasck``,
        ``asmgssk``). "mean_and_neighbors" gives the mean and, as a second view, the weighted mean
        of the neighbours alone (``scmk``).
    superpixels : int or list of int, default=100
        Their number, or several. A config may say "4Q", for four times the scene's base count.
    scales : int, default=1
        A single count is doubled for each further scale.
    segmenter : {"ers", "slic"}, default="ers"
        Entropy-rate superpixels, or simple linear iterative clustering.
    guide : str or list of str, default="pca"
        What is segmented: "pca", the first principal component; "unit", that of unit-length
        spectra; or "mnf", ten minimum noise fraction components.
    sigma_d : float or None, default=0.125
        None leaves positions out of the weights.
    sigma_r : float, default=1.0
        The spectral width of the weights.
    widths : {"median", "absolute"}, default="median"
        "median" makes `sigma_r` a multiple of the median distance between adjacent means.
    weighted : bool, default=True
        False gives all adjacent superpixels the same weight.

    See Also
    --------
    hsi_exp.classifiers.CompositeSVM : The classifier of WASCK and MWASCK.
    FusedFeatures : Adds diffusion to these views.

    References
    ----------
    Zhang and Chen, Remote Sensing 13(4):820, 2021, Eqs. 9 and 10.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.superpixels import SuperpixelFeatures
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = SuperpixelFeatures(superpixels=10, scales=2).fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> list(views.named)
    ['spectra', 'pca 10', 'pca 20']
    """

    descriptor: str = "adjacent"
    superpixels: int | Sequence[int] = 100
    scales: int = 1
    segmenter: str = "ers"
    guide: str | Sequence[str] = "pca"
    sigma_d: float | None = 0.125
    sigma_r: float = 1.0
    widths: str = "median"
    weighted: bool = True

    streams: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("descriptor", self.descriptor, DESCRIPTORS)
        check_choice("segmenter", self.segmenter, SEGMENTERS)
        check_choice("widths", self.widths, ("median", "absolute"))
        check_integer("scales", self.scales, 1, _MOST_SCALES)
        check_number("sigma_r", self.sigma_r)
        check_flag("weighted", self.weighted)
        if self.sigma_d is not None:
            check_number("sigma_d", self.sigma_d)
        for count in _listed("superpixels", self.superpixels):
            check_integer("superpixels", count)
        for guide in _listed("guide", self.guide):
            check_choice("guide", guide, GUIDES)

    @property
    def kind(self) -> str:
        return "spatial"

    def unused_parameters(self) -> set[str]:
        unused = super().unused_parameters()
        if self.descriptor in ("mean", "mean_std"):
            unused.add("weighted")
        if "weighted" in unused or not self.weighted:
            unused |= {"sigma_d", "sigma_r", "widths"}
        return unused if isinstance(self.superpixels, int) else unused | {"scales"}

    def fit(self, image: Image) -> Self:
        super().fit(image)
        self.guides_ = [Guide.fit(image, guide) for guide in _listed("guide", self.guide)]
        self.pixels_, self.side_ = int(image.valid.sum()), max(image.valid.shape)
        self.units_ = {}
        for name, regions in self._regions(image).items():
            gaps = regions.gaps[regions.gaps > 0]
            relative = self.widths == "median" and len(gaps)
            self.units_[name] = float(np.sqrt(np.median(gaps))) if relative else 1.0
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        named = super().transform(image, pixels).named
        for name, regions in self._regions(image).items():
            index = regions.owners.ravel()[pixels]
            for suffix, view in self._describe(regions, index, self.units_[name]):
                named[name + suffix] = view
        return Views(named)

    def sees(self, image: Image, mask: np.ndarray) -> np.ndarray:
        """Pixels that share a superpixel with a pixel of `mask`, at any scale."""
        indices = [regions.owners for regions in self._regions(image).values()]
        return np.any([np.isin(index, index[mask]) for index in indices], axis=0)

    def _describe(
        self, regions: Regions, index: np.ndarray, unit: float
    ) -> Iterator[tuple[str, View]]:
        if self.descriptor in ("mean", "mean_and_neighbors"):
            yield "", View(regions.means, index)
        if self.descriptor == "mean":
            return
        used, index = np.unique(index, return_inverse=True)
        if self.descriptor == "mean_std":
            yield "", View(np.hstack([regions.means[used], regions.deviations[used]]), index)
            return
        weights = self._weights(regions, unit)[used]
        if self.descriptor == "kernel_mean":
            yield "", View(regions.means, index, weights)
        else:
            suffix = "" if self.descriptor == "adjacent" else " neighbors"
            yield suffix, View(weights @ regions.means, index)

    def _weights(self, regions: Regions, unit: float) -> sparse.csr_matrix:
        """Rows sum to 1. They are normalised in log space, where nothing underflows."""
        first, second = regions.pairs.T
        logs = np.zeros(len(first))
        if self.weighted:
            logs -= regions.gaps / (2 * (self.sigma_r * unit) ** 2)
        if self.weighted and self.sigma_d is not None:
            apart = np.square(regions.centroids[first] - regions.centroids[second]).sum(axis=1)
            logs -= apart / (2 * (self.sigma_d * self.side_) ** 2)
        count = len(regions.means)
        starts = np.searchsorted(first, np.arange(count + 1))
        # The mean of a region's neighbours leaves the region out, unless it has no neighbour.
        if self.descriptor == "mean_and_neighbors":
            logs[(first == second) & (np.diff(starts)[first] > 1)] = -np.inf
        weights = np.exp(logs - np.maximum.reduceat(logs, starts[:-1])[first])
        weights /= np.add.reduceat(weights, starts[:-1])[first]
        return sparse.csr_matrix((weights, second, starts), shape=(count, count))

    def _regions(self, image: Image) -> dict[str, Regions]:
        """On another image, superpixels keep their size and not their number."""
        counts = _listed("superpixels", self.superpixels)
        if isinstance(self.superpixels, int):
            counts = [self.superpixels * 2**scale for scale in range(self.scales)]
        growth = np.count_nonzero(image.valid) / self.pixels_
        jobs = {f"{g.kind} {count}": (g, count) for g in self.guides_ for count in counts}
        key = (image.fingerprint, self.spectral_.fingerprint, self.segmenter)

        def work(job: tuple[Guide, int]) -> Regions:
            guide, count = job[0], max(1, round(job[1] * growth))

            def compute() -> Arrays:
                return self._measure(image, segment(image, guide, self.segmenter, count))

            return Regions(*cached_by(self, ("regions", *key, guide.fingerprint, count), compute))

        return dict(zip(jobs, map_threads(work, jobs.values()), strict=True))

    def _measure(self, image: Image, index: np.ndarray) -> Regions:
        pixels, count = np.flatnonzero(image.valid), int(index.max()) + 1
        owners = index.ravel()[pixels]
        sizes = np.bincount(owners)[:, None]
        # Subtracting one pixel's spectrum before summing keeps the rounding error small.
        origin = self.spectral_.at(image, pixels[:1])
        sums, squares = np.zeros((2, count, origin.shape[1]))
        for chunk in chunks(len(pixels), 16_384):
            spectra = self.spectral_.at(image, pixels[chunk]) - origin
            used, local = np.unique(owners[chunk], return_inverse=True)
            members = sparse.csc_matrix((np.ones(len(local)), local, np.arange(len(local) + 1)))
            sums[used] += members @ spectra
            squares[used] += members @ np.square(spectra, out=spectra)
        means = sums / sizes
        deviations = np.sqrt(np.maximum(squares / sizes - means**2, 0))
        places = np.divmod(pixels, index.shape[1])
        centroids = np.column_stack([np.bincount(owners, place) for place in places]) / sizes
        pairs = adjacent_pairs(index)
        gaps = np.square(means[pairs[:, 0]] - means[pairs[:, 1]]).sum(axis=1)
        return Regions(index, means + origin, deviations, centroids, pairs, gaps)


def _listed(name: str, value: object) -> list:
    if isinstance(value, list | tuple) and not value:
        raise SettingError(name, "must not be an empty list.")
    return list(value) if isinstance(value, list | tuple) else [value]
