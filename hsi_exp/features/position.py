"""Where a pixel is, and nothing else: a control for what a split gives away."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.features.base import Features
from hsi_exp.features.views import View, Views


@dataclass(kw_only=True, eq=False)
class Position(Features):
    """A pixel's row and column: the features of the control method ``position``.

    That method copies the label of the nearest training pixel, and sees no spectrum. Its accuracy
    shows how much a split gives away by putting test pixels next to training pixels.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`, with scaling="none" by default.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.position import Position
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = Position().fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> views.matrix()[4].tolist()
    [0.0, 4.0]
    """

    scaling: str = "none"

    streams: ClassVar[bool] = False

    @property
    def kind(self) -> str:
        return "spatial"

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        places = np.column_stack(np.divmod(pixels, image.valid.shape[1])).astype(float)
        return Views(super().transform(image, pixels).named | {"position": View.per_pixel(places)})
