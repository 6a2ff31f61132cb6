"""The features of `auto`: a pixel at every scale, from its own spectrum to its surroundings."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.features.base import Features
from hsi_exp.features.diffusion import FusedFeatures
from hsi_exp.features.smoothing import smoothed
from hsi_exp.features.spectral import fit_spectral_map
from hsi_exp.features.views import SPECTRA, View, Views

#: The views of a pixel's own spectrum, with the scaling and the reduction of each.
OWN_VIEWS = {
    SPECTRA: ("max", "none"),
    "shape": ("unit", "none"),
    "bands": ("standard", "none"),
    "mnf": ("max", "mnf"),
}
#: How the names of a large scene's spatial views begin.
SMOOTHED = "smoothed"

#: Superpixels and diffusion need the whole image at once, and about 20 s for a million pixels.
_LARGE_PIXELS = 800_000
_REDUCED_VIEWS = {SPECTRA: ("max", "pca"), "shape": ("unit", "pca"), "mnf": ("max", "mnf")}
_RADII = (2, 6, 20)
_SQUARES = 10_000


@dataclass(kw_only=True, eq=False)
class ContextFeatures(FusedFeatures):
    """The features of ``auto``: a pixel at every scale, from its spectrum to its surroundings.

    They are the spatial views of ``fusion``, and four views of the pixel's own spectrum: divided by
    the cube's maximum, at unit length, with standardised bands, and as 20 minimum noise fraction
    (MNF) components. A table of spectra gets the first three alone.

    An image of over 800,000 pixels gets views that can be computed a tile at a time, fitted on a
    sample of it: the spectrum, the spectrum at unit length and its MNF, each as at most 20
    components, and three means over windows.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`. They apply to the spatial views.
    descriptor, superpixels, scales, segmenter, guide, sigma_d, sigma_r, widths, weighted
        As for :class:`~hsi_exp.features.SuperpixelFeatures`.
    diffusion, with_superpixels
        As for :class:`~hsi_exp.features.FusedFeatures`.

    See Also
    --------
    hsi_exp.classifiers.WeightedExperts : The classifier of ``auto``.
    FusedFeatures : The spatial views, with their formula.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.contexts import ContextFeatures
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30).image
    >>> features = ContextFeatures(superpixels=10, diffusion=[3]).fit(image)
    >>> list(features.transform(image, np.arange(5)).named)
    ['spectra', 'pca 10', 'diffused 3', 'shape', 'bands', 'mnf']
    """

    #: Models of earlier releases lack this attribute, and none of them has a large scene's views.
    large_ = False

    @property
    def streams(self) -> bool:  # type: ignore[override]
        return self.large_ or not self.spatial_

    @property
    def reach(self) -> int:
        return max(_RADII) if self.large_ else self.radius

    @property
    def note_(self) -> str:
        """What the size of the fitted image changed, if anything."""
        if not self.large_:
            return ""
        return (
            f"The image has over {_LARGE_PIXELS:,} pixels, so a pixel's context is its mean over "
            f"windows of up to {2 * self.reach + 1} pixels a side, in place of superpixels and "
            "diffusion. This model maps images of any size, a tile at a time."
        )

    def check_image(self, image: Image) -> None:
        if getattr(self, "spatial_", False):
            super().check_image(image)

    def fit(self, image: Image) -> Self:
        self.spatial_ = image.has_positions
        self.large_ = self.spatial_ and image.valid.size > _LARGE_PIXELS
        if self.large_:
            return self._fit_large(_sampled(image))
        self.own_ = {
            name: fit_spectral_map(image, scaling, reduction)
            for name, (scaling, reduction) in OWN_VIEWS.items()
            if self.spatial_ or reduction == "none"
        }
        return super().fit(image) if self.spatial_ else self

    def _fit_large(self, sample: Image) -> Self:
        self.own_ = {
            name: fit_spectral_map(sample, scaling, reduction)
            for name, (scaling, reduction) in _REDUCED_VIEWS.items()
        }
        reduction = "pca" if self.reduction == "none" else self.reduction
        self.spectral_ = fit_spectral_map(
            sample, self.scaling, reduction, self.components, self.whiten
        )
        values = self.spectral_.at(sample, np.flatnonzero(sample.valid)[::16])
        self.size_ = float(np.abs(values).mean()) or 1.0
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        if self.large_:
            return self._transform_large(image, pixels)
        spatial = super().transform(image, pixels).named if self.spatial_ else {}
        own = {name: View.per_pixel(own.at(image, pixels)) for name, own in self.own_.items()}
        return Views(spatial | own)

    def _transform_large(self, image: Image, pixels: np.ndarray) -> Views:
        means = smoothed(image, pixels, self.spectral_, _RADII, self.size_)
        tables = {name: own.at(image, pixels).astype(np.float32) for name, own in self.own_.items()}
        tables |= {f"{SMOOTHED} {r}": table for r, table in zip(_RADII, means, strict=True)}
        index = np.arange(len(pixels))
        return Views({name: View(table, index) for name, table in tables.items()})

    def sees(self, image: Image, mask: np.ndarray) -> np.ndarray:
        return Features.sees(self, image, mask) if self.streams else super().sees(image, mask)


def _sampled(image: Image) -> Image:
    """Squares of 2 x 2 pixels from all over the image, kept apart by invalid rows.

    MNF estimates the noise from pixels that touch, so single pixels would not do.
    """
    height, width = image.valid.shape
    pixels = np.flatnonzero(image.valid)
    drawn = np.random.default_rng(0).choice(pixels, min(len(pixels), _SQUARES), replace=False)
    rows, columns = np.divmod(np.sort(drawn)[:, None, None], width)
    rows, columns = rows + np.arange(3)[:, None], columns + np.arange(2)
    places = np.minimum(rows, height - 1), np.minimum(columns, width - 1)
    valid = image.valid[places] & (rows < height) & (columns < width)
    valid[:, 2] = False
    return Image(image.cube[places].reshape(-1, 2, image.cube.shape[2]), valid.reshape(-1, 2))
