"""Inputs for networks: a patch around each pixel, or the whole image."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.features.base import Features
from hsi_exp.features.neighborhoods import check_window, gather
from hsi_exp.features.views import View, Views

PATCHES, IMAGE, VALID = "patches", "image", "valid"


@dataclass(kw_only=True, eq=False)
class Patches(Features):
    """A patch around each pixel, for networks. Invalid pixels are 0 in it.

    The view's index is (n, window, window), so patches are cut only a batch at a time.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`, with scaling="standard" by default.
    window : int, default=11
        A patch's side, which is odd.

    See Also
    --------
    hsi_exp.classifiers.PatchNetwork : The networks ``cdcnn``, ``drcnn`` and ``fdmfn``.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.patches import Patches
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = Patches(window=7).fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> views.named["patches"].rows().shape
    (5, 7, 7, 32)
    """

    scaling: str = "standard"
    window: int = 11

    def __post_init__(self) -> None:
        super().__post_init__()
        check_window(self.window)

    @property
    def radius(self) -> int:
        return self.window // 2

    @property
    def kind(self) -> str:
        return "patch"

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        near = gather(image, self.spectral_, pixels, self.radius)
        windows = np.lib.stride_tricks.sliding_window_view(near.lookup, (self.window, self.window))
        index = windows[near.rows - self.radius, near.columns - self.radius]
        # An invalid pixel's index is -1: this last row of zeros.
        table = np.vstack([near.table, np.zeros_like(near.table[:1])], dtype=np.float32)
        return Views({PATCHES: View(table, index)})


@dataclass(kw_only=True, eq=False)
class WholeImage(Features):
    """The whole image and its valid mask, for the graph network ``cegcn``.

    The views' indices are flat pixel numbers.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`, with scaling="standard" by default.

    See Also
    --------
    hsi_exp.classifiers.GraphNetwork : The network that takes these features.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.patches import WholeImage
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = WholeImage().fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> views.named["image"].table.shape
    (30, 30, 32)
    """

    scaling: str = "standard"

    streams: ClassVar[bool] = False
    batches: ClassVar[bool] = False

    @property
    def radius(self) -> int:
        """The radius of CEGCN's two 5 x 5 convolutions. Its graph reaches farther."""
        return 4

    @property
    def kind(self) -> str:
        return "whole-image"

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        picture = self.spectral_.picture(image).astype(np.float32)
        return Views({IMAGE: View(picture, pixels), VALID: View(image.valid, pixels)})
