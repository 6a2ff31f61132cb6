"""The (rows, columns, bands) convention that everything else follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hsi_exp.data.colors import Color, distinct_color
from hsi_exp.data.georeference import Georeference
from hsi_exp.data.ground import Frame as Frame
from hsi_exp.data.ground import merged, on_the_ground
from hsi_exp.errors import unknown
from hsi_exp.runtime.display import abridged, html_table
from hsi_exp.runtime.identity import digest


def in_nanometres(wavelengths: Sequence[float] | np.ndarray | None) -> np.ndarray | None:
    """Wavelengths in nanometres. Files often give micrometres without saying so."""
    if wavelengths is None:
        return None
    return np.array(wavelengths) * (1000 if max(wavelengths) < 100 else 1)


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


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """An image and its labels, as :func:`load_scene` returns them.

    A table of n spectra is an n x 1 image without positions.

    Attributes
    ----------
    name : str
        For titles and tags.
    cube : ndarray of shape (H, W, B)
        In the file's type where possible, without dropped bands; 0 at invalid pixels.
    labels : ndarray of shape (H, W)
        Your class ids, and `unlabelled` elsewhere.
    valid : ndarray of shape (H, W)
        False where a pixel is no-data, NaN or infinite.
    class_names : dict
        Name by class id.
    bands : ndarray of shape (B,)
        The indices, from 0, of the kept bands among the file's `file_bands`.
    wavelengths : ndarray of shape (B,) or None
        The centres of the kept bands.
    band_names : list of str or None
        Their names, if the file has any.
    scale : tuple of ndarray or None
        Each band's gain and offset, if the file has any.
    unit : float or None
        Then ``cube * unit`` are physical values.
    frames : tuple of Frame
        Where each image lies, in a scene of several.
    groups : ndarray of shape (H, W) or None
        From 1, each pixel's group if you gave groups, or its polygon if the labels are vectors.
    unlabelled : int
        The value in `labels` that means no label; 0 unless that is a class.
    train_mask, test_mask : ndarray of shape (H, W) or None
        A fixed split, if you gave one.
    notes : tuple of str
        What was dropped or assumed while reading.
    read_options : dict
        How the file was read, so that a saved model reads it alike.
    caveat : str
        What a report should say of the scene.
    as_published : bool
        False for a public scene whose files differ from the published ones.
    catalog_name : str or None
        Which scene of the catalog it is, whatever its `name`. None for your own data.

    Examples
    --------
    >>> import hsi_exp
    >>> hsi_exp.load_scene("indian_pines")
    <Scene indian_pines: 145 x 145 x 200, 10,249 labels in 16 classes>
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
    caveat: str = ""
    band_names: list[str] | None = None
    scale: tuple[np.ndarray, np.ndarray] | None = None
    unit: float | None = None
    frames: tuple[Frame, ...] = ()
    groups: np.ndarray | None = None
    #: Whether the class ids are our own numbering of names, and mean nothing in other files.
    numbered_here: bool = False
    #: For labels from vectors: each one's class, and its points as (column, row).
    outlines: tuple[tuple[int, np.ndarray], ...] = ()
    catalog_name: str | None = None
    #: Whether `groups` only numbers the labels' polygons, and was not given by the user.
    groups_are_polygons: bool = False
    #: For a product: reads its files without their metadata, for a model that was trained so.
    read_plainly: "Callable[[], Scene] | None" = None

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
    def ground(self) -> np.ndarray | None:
        """Each labelled pixel's place on the ground, if the images may show some of it twice."""
        if self.georeference or not any(frame.georeference for frame in self.frames):
            return None
        places = on_the_ground(self.frames, np.argwhere(self.labelled))
        return places if places[:, 2].any() else None

    @cached_property
    def fields(self) -> np.ndarray | None:
        """Each labelled pixel's field, from 1: its group, else its connected region of one class.

        Pixels that touch at a corner are connected, and so are those of one class that show the
        same ground in two images. A table without groups has no fields.
        """
        from skimage.measure import label

        if self.groups is None and not self.has_positions:
            return None
        groups = np.zeros(self.labels.shape, int) if self.groups is None else self.groups
        loose = (self.labels != self.unlabelled) & (groups == 0)
        regions = label(
            np.where(loose, self.labels, self.unlabelled), self.unlabelled, connectivity=2
        )
        if not self.has_positions:
            regions = np.cumsum(loose).reshape(loose.shape)
        fields = np.where(loose, regions + groups.max(), groups) * self.labelled
        if self.ground is not None:
            keys = np.column_stack([self.ground, self.labels[self.labelled]])
            fields[self.labelled] = merged(fields[self.labelled], keys)
        return np.asarray(fields)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything in the scene that affects a result or a saved model."""
        frames = [(frame.name, frame.top, frame.left, frame.shape) for frame in self.frames]
        optional = (self.band_names, frames or None, self.groups, self.unit, *(self.scale or ()))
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
            *(value for value in optional if value is not None),
        )

    @property
    def blank(self) -> int:
        """What a map holds where it has no class: 0, unless that is one."""
        return self.unlabelled if 0 in self.class_ids or 0 in self.class_colors else 0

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

    @property
    def palette(self) -> list[list[int]]:
        """A colour for each of `class_ids`: your own, else distinct ones."""
        return [
            list(self.class_colors.get(c, distinct_color(n))) for n, c in enumerate(self.class_ids)
        ]

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.cube.shape))
        labels = f"{self.labelled.sum():,} labels in {len(self.class_ids)} classes"
        return f"<Scene {self.name}: {shape}, {labels}>"

    def _repr_html_(self) -> str:
        classes = html_table("Classes", self.class_rows()) if self.class_ids else ""
        return html_table(f"Scene {self.name}", self.facts()) + classes

    def class_rows(self) -> list[list[str]]:
        """A heading, and each class's id, name and number of pixels."""
        counts = np.unique(self.labels[self.labelled], return_counts=True)[1]
        pairs = zip(self.class_ids, counts, strict=True)
        return [
            ["Id", "Name", "Pixels"],
            *([str(i), self.class_name(i), f"{n:,}"] for i, n in pairs),
        ]

    def facts(self) -> list[tuple[str, str]]:
        """What was read, as pairs of a name and a text."""
        height, width, bands = self.cube.shape
        shape = f"{height} x {width} x {bands} (rows x columns x bands)"
        if not self.has_positions:
            shape = f"{height} spectra x {bands} bands, without positions"
        first = self.cube[self.valid.nonzero()[0][0], self.valid.nonzero()[1][0], 0]
        low, high = (
            f(self.cube, where=self.valid[:, :, None], initial=first) for f in (np.min, np.max)
        )
        span, place = "none in the file", "none"
        if self.wavelengths is not None:
            span = f"{self.wavelengths[0]:g} to {self.wavelengths[-1]:g}"
        if self.georeference:
            place = str(self.georeference)
        if self.frames:
            place += f"; {len(self.frames)} images: {abridged([f.name for f in self.frames])}"
        names = (
            f": {abridged([name or '?' for name in self.band_names])}" if self.band_names else ""
        )
        labelled = f"{self.labelled.sum():,} pixels in {len(self.class_ids)} classes"
        return [
            ("Shape", shape),
            ("Type", f"{self.cube.dtype}, from {low:g} to {high:g}"),
            ("Bands", f"{bands} of {self.file_bands} kept{names}"),
            ("Wavelengths", span),
            ("Map", place),
            ("Valid", f"{self.valid.sum():,} of {self.valid.size:,} pixels"),
            (
                "Labelled",
                f"{labelled}; unlabelled is {self.unlabelled}" if self.class_ids else "none",
            ),
            *(("Note", message) for message in self.notes),
        ]
