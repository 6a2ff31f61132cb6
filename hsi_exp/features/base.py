"""The contract of a feature extractor, and the plain spectra."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import ndimage

from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError, check_choice, check_flag, check_integer
from hsi_exp.features.spectral import REDUCTIONS, SCALINGS, fit_spectral_map
from hsi_exp.features.views import SPECTRA, View, Views


@dataclass(kw_only=True, eq=False)
class Features:
    """Scaled and optionally reduced spectra. Subclasses add spatial views of them.

    `fit` learns an image's statistics. `transform` applies them, unchanged, to chosen valid
    pixels of any image with the same bands.
    """

    scaling: str = "max"
    reduction: str = "none"
    components: int = 20
    whiten: bool = False

    #: Whether a pixel's features depend only on pixels within `reach`, so tiles can be streamed.
    streams: ClassVar[bool] = True
    #: Whether to ask for pixels a batch at a time. Otherwise each batch would repeat all the work.
    batches: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("scaling", self.scaling, SCALINGS)
        check_choice("reduction", self.reduction, REDUCTIONS)
        check_integer("components", self.components)
        check_flag("whiten", self.whiten)

    @property
    def radius(self) -> int:
        """How far this extractor's window extends from its pixel."""
        return 0

    @property
    def reach(self) -> int:
        """How far away a pixel can have any effect: more than `radius` if windows are stacked."""
        return self.radius

    @property
    def kind(self) -> str:
        """What it gives, for pairing with a classifier: `spectra`, `spatial`, or a special one."""
        return "spatial" if self.radius else "spectra"

    def unused_parameters(self) -> set[str]:
        """Parameters that have no effect, given the others. They are not tuned or logged."""
        return {"components", "whiten"} if self.reduction == "none" else set()

    def check_image(self, image: Image) -> None:
        if not image.has_positions and (self.kind != "spectra" or self.reduction == "mnf"):
            raise UserError(
                "These features are spatial, and a table of spectra has no pixel positions. "
                "Choose a spectral method, such as svm, kcrt or lnncrt."
            )

    def fit(self, image: Image) -> Self:
        self.check_image(image)
        self.spectral_ = fit_spectral_map(
            image, self.scaling, self.reduction, self.components, self.whiten
        )
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        """The views of the valid pixels at the flat indices `pixels`."""
        return Views({SPECTRA: View.per_pixel(self.spectral_.at(image, pixels))})

    def sees(self, image: Image, mask: np.ndarray) -> np.ndarray:
        """The pixels whose window or superpixel holds a pixel of `mask`."""
        return np.asarray(ndimage.maximum_filter(mask, 2 * self.radius + 1))
