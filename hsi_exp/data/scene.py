"""The (rows, columns, bands) convention that everything else follows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hsi_exp.errors import unknown
from hsi_exp.runtime.identity import digest

Color = tuple[int, int, int]


def in_nanometres(wavelengths: Sequence[float] | np.ndarray | None) -> np.ndarray | None:
    """Files give micrometres or nanometres, and often do not say which."""
    if wavelengths is None:
        return None
    return np.array(wavelengths) * (1000 if max(wavelengths) < 100 else 1)


@dataclass(frozen=True)
class Georeference:
    """Where an image lies: WKT (if known) and the affine coefficients a, b, c, d, e, f."""

    crs: str | None
    transform: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Image:
    """What features may see of a scene: pixels, and no labels.

    `recurs` is false for a tile that is seen once, whose features are not worth keeping.
    """

    cube: np.ndarray
    valid: np.ndarray
    has_positions: bool = True
    recurs: bool = True

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.cube, self.valid, self.has_positions)

    def spectra(self, pixels: np.ndarray) -> np.ndarray:
        """The (n, bands) float64 spectra at flat pixel indices."""
        return self.cube.reshape(-1, self.cube.shape[2])[pixels].astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False)
class Scene:
    """An image and its labels. A table of n spectra is an n x 1 image without positions.

    Attributes
    ----------
    cube : (H, W, B) array of the file's type, without dropped bands; 0 at invalid pixels.
    labels : (H, W) integers: the user's class ids, and `unlabelled` elsewhere.
    valid : (H, W) booleans; false where a pixel is no-data, NaN or infinite.
    class_names : name by class id.
    wavelengths : (B,) centres of the kept bands, or None.
    bands : (B,) indices, from 0, of the kept bands among the file's `file_bands`.
    train_mask, test_mask : a fixed split, if the user gave one.
    notes : what was dropped or assumed while reading.
    read_options : how the file was read, so that a saved model reads it alike.
    as_published : false for a public scene whose files differ from the published ones.
    """

    name: str
    cube: np.ndarray
    labels: np.ndarray
    valid: np.ndarray
    class_names: dict[int, str]
    bands: np.ndarray
    file_bands: int
    wavelengths: np.ndarray | None = None
    unlabelled: int = 0
    class_colors: dict[int, Color] = field(default_factory=dict)
    georeference: Georeference | None = None
    has_positions: bool = True
    train_mask: np.ndarray | None = None
    test_mask: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    read_options: dict[str, Any] = field(default_factory=dict)
    as_published: bool = True

    @cached_property
    def image(self) -> Image:
        return Image(self.cube, self.valid, self.has_positions)

    @cached_property
    def labelled(self) -> np.ndarray:
        """Pixels that can be trained on or scored."""
        return (self.labels != self.unlabelled) & self.valid

    @cached_property
    def class_ids(self) -> list[int]:
        return [int(class_id) for class_id in np.unique(self.labels[self.labelled])]

    @cached_property
    def fingerprint(self) -> str:
        """Changes with anything that changes a result or a saved model."""
        return digest(
            self.image.fingerprint,
            self.labels,
            self.unlabelled,
            self.train_mask,
            self.test_mask,
            self.bands,
            self.wavelengths,
            self.class_names,
            self.class_colors,
        )

    @property
    def blank(self) -> int:
        """What a map holds where it has no class: 0, unless that is one."""
        return self.unlabelled if 0 in self.class_ids else 0

    def with_classes(self, wanted: Sequence[int | str] | None) -> "Scene":
        """With only these classes, given by id or name; with all, for None."""
        if wanted is None:
            return self
        known = {name: i for i, name in self.class_names.items()}
        known |= {str(i): i for i in self.class_names}
        listed = [str(item) for item in ([wanted] if np.isscalar(wanted) else wanted)]
        for item in listed:
            if item not in known:
                raise unknown("class in dataset.keep_classes", item, known)
        kept = [known[item] for item in listed]
        return replace(
            self,
            labels=np.where(np.isin(self.labels, kept), self.labels, self.unlabelled),
            class_names={i: name for i, name in self.class_names.items() if i in kept},
        )

    def class_name(self, class_id: int) -> str:
        return self.class_names.get(class_id, f"Class {class_id}")
