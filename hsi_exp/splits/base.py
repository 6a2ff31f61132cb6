"""Training and test pixels. A split depends only on the labels, its settings and the seed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_number
from hsi_exp.runtime.notes import note


@dataclass(frozen=True, eq=False)
class Split:
    """(H, W) masks. A spatial split also has each pixel's group, and the gap that it keeps."""

    train: np.ndarray
    test: np.ndarray
    validation: np.ndarray
    notes: tuple[str, ...] = ()
    groups: np.ndarray | None = None
    buffer: int = 0
    #: Where nothing is left to test: the splits whose test pixels together estimate the accuracy.
    folds: tuple["Split", ...] = ()
    #: The training pixels that the search may use, if not all.
    searched: np.ndarray | None = None


def share_of(size: int, fraction: float, rounding: str = "round") -> int:
    """A share of a count, computed exactly: in floats, 0.07 x 100 would round up to 8."""
    exact = Fraction(str(fraction)) * size
    return math.ceil(exact) if rounding == "ceil" else math.floor(exact + Fraction(1, 2))


def shuffled_classes(scene: Scene, seed: int) -> Iterator[tuple[int, np.ndarray]]:
    """Each class id with its flat pixel indices in random order."""
    random = np.random.default_rng(seed)
    pixels = np.flatnonzero(scene.labelled)
    labels = scene.labels.ravel()[pixels]
    for class_id in scene.class_ids:
        yield class_id, random.permutation(pixels[labels == class_id])


@dataclass(kw_only=True)
class Splitter:
    """A way to draw training and test pixels. :func:`hsi_exp.make_split` gives one by name.

    Parameters
    ----------
    validation : float, default=0.0
        The share of each class that is set aside for ``tune=holdout``.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> train, test = hsi_exp.make_split("fraction").masks(scene)
    >>> int(train.sum())
    316
    """

    validation: float = 0.0

    def __post_init__(self) -> None:
        check_number("validation", self.validation, zero=True, high=0.9)

    @property
    def fixed(self) -> bool:
        """Whether every seed gets the same pixels."""
        return False

    def describe(self) -> str:
        """A few words for titles and tags."""
        raise NotImplementedError

    def prepare(self, scene: Scene) -> Scene:
        """Add to the scene whatever this split reads from disk."""
        return scene

    def for_windows(self, scene: Scene, radius: int) -> Self:
        """This split with its unset options chosen for windows that reach `radius` pixels."""
        return self

    def masks(self, scene: Scene, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Draw the pixels of one repeat.

        Parameters
        ----------
        scene : Scene
            Only its labels matter.
        seed : int, default=0
            As the command's ``seed``.

        Returns
        -------
        train, test : ndarray of shape (H, W)
            Booleans. No pixel is in both.
        """
        prepared = self.prepare(scene)
        split = self.split(prepared, seed)
        used = split.train | split.test
        if not np.array_equal(prepared.labels[used], scene.labels[used]):
            raise UserError(
                "The masks hold labels that the scene lacks. Add them first, with "
                "scene = split.prepare(scene)."
            )
        for message in split.notes:
            note(f"{scene.name}: {message}")
        return split.train, split.test

    def split(self, scene: Scene, seed: int) -> Split:
        if len(scene.class_ids) < 2:
            remedy = "Check dataset.labels, dataset.unlabelled and dataset.keep_classes."
            if len(scene.class_names) > 1:
                remedy = "The others lie on invalid pixels: check dataset.drop_bands and .nodata."
            raise UserError(
                f"{scene.name} needs at least two classes, and has {len(scene.class_ids)}. {remedy}"
            )
        split = self._draw(scene, seed)
        scored = np.any([own.test for own in split.folds or [split]], axis=0)
        if not scored.any():
            raise UserError("The split leaves no test pixels. Train on fewer pixels.")
        trained, tested = (set(np.unique(scene.labels[m])) for m in (split.train, scored))
        if len(trained) < 2:
            raise UserError("The training pixels hold fewer than two classes. Change the split.")
        notes = list(split.notes)
        for present, side in ((trained, "training"), (tested, "test")):
            if missing := [scene.class_name(c) for c in scene.class_ids if c not in present]:
                notes.append(f"No {side} pixels for: {', '.join(missing)}.")
        return replace(split, notes=tuple(notes))

    def _draw(self, scene: Scene, seed: int) -> Split:
        train, validation = np.zeros((2, *scene.labels.shape), bool)
        notes: list[str] = []
        for class_id, pixels in shuffled_classes(scene, seed):
            size = len(pixels)
            count = self._count(size, scene.class_name(class_id), notes)
            held = max(0, min(share_of(size, self.validation), size - count - 1))
            train.flat[pixels[:count]] = True
            validation.flat[pixels[count : count + held]] = True
        return Split(train, scene.labelled & ~train & ~validation, validation, tuple(notes))

    def _count(self, size: int, name: str, notes: list[str]) -> int:
        raise NotImplementedError
