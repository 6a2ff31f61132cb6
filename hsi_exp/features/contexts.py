"""The features of `auto`: a pixel at every scale, from its own spectrum to its surroundings."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.features.base import Features
from hsi_exp.features.diffusion import FusedFeatures
from hsi_exp.features.spectral import fit_spectral_map
from hsi_exp.features.views import SPECTRA, View, Views

#: The views of a pixel's own spectrum, with the scaling and the reduction of each.
OWN_VIEWS = {
    SPECTRA: ("max", "none"),
    "shape": ("unit", "none"),
    "bands": ("standard", "none"),
    "mnf": ("max", "mnf"),
}


@dataclass(kw_only=True, eq=False)
class ContextFeatures(FusedFeatures):
    """Fusion's spatial views, and four of the pixel's own spectrum.

    Those are the spectrum divided by the cube's maximum, at unit length, with standardised bands,
    and as 20 MNF components. A table of spectra gets the first three alone.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`. They apply to the spatial views.
    descriptor, superpixels, scales, segmenter, guide, sigma_d, sigma_r, widths, weighted
        As for :class:`~hsi_exp.features.SuperpixelFeatures`.
    diffusion, with_superpixels
        As for :class:`~hsi_exp.features.FusedFeatures`.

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

    @property
    def streams(self) -> bool:  # type: ignore[override]
        return not self.spatial_

    def check_image(self, image: Image) -> None:
        if getattr(self, "spatial_", False):
            super().check_image(image)

    def fit(self, image: Image) -> Self:
        self.spatial_ = image.has_positions
        self.own_ = {
            name: fit_spectral_map(image, scaling, reduction)
            for name, (scaling, reduction) in OWN_VIEWS.items()
            if self.spatial_ or reduction == "none"
        }
        return super().fit(image) if self.spatial_ else self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        spatial = super().transform(image, pixels).named if self.spatial_ else {}
        own = {name: View.per_pixel(own.at(image, pixels)) for name, own in self.own_.items()}
        return Views(spatial | own)

    def sees(self, image: Image, mask: np.ndarray) -> np.ndarray:
        return super().sees(image, mask) if self.spatial_ else Features.sees(self, image, mask)
