"""A spatial split: training pixels from some blocks, test pixels at a distance from them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_integer, check_number
from hsi_exp.splits.base import Split, shuffled_classes
from hsi_exp.splits.fraction import SpatialSplit
from hsi_exp.splits.shared_ground import on_ground_of

#: Windows of up to 11 x 11 around a training and a test pixel then share no pixel at all.
_USUAL_BUFFER = 10
_LAYOUTS_TRIED = 12
_SPARED_SHARE = 0.2


@dataclass(kw_only=True)
class BlockSplit(SpatialSplit):
    """Training pixels from square blocks, and test pixels at a distance from them.

    Blocks go to the training side until they hold the share `area` of each class, sparing test
    pixels of every class where they can. The training pixels are drawn from those blocks. A large
    field can lie on both sides.

    Parameters
    ----------
    validation : float, default=0.0
        The share of each class that is set aside for ``tune=holdout``.
    fraction : float, default=0.03
        The share of each class to train on.
    rounding : {"ceil", "round"}, default="ceil"
        How that becomes a whole number.
    minimum : int, default=2
        The fewest training pixels of a class.
    count : int, optional
        Pixels of each class, in the place of `fraction`.
    buffer : int, optional
        No test pixel is within this many rows and columns of a training pixel. By default the
        widest window radius among the methods compared, and at least 10.
    size : int, optional
        A block's side. By default the buffer, and at least 1/12 of the image's shorter side.
    area : float, default=0.15
        The share of each class that lies in training blocks.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> train, test = hsi_exp.make_split("blocks", count=2).masks(scene)
    >>> int(train.sum())
    32
    """

    buffer: int | None = None
    size: int | None = None
    area: float = 0.15

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("area", self.area, zero=True, high=0.9)
        for name, low in (("buffer", 0), ("size", 1)):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), low)

    def describe(self) -> str:
        return f"{self.amount} in blocks, buffer {self.buffer}"

    def for_windows(self, scene: Scene, radius: int) -> Self:
        if not scene.has_positions:
            raise UserError("split=blocks needs pixel positions, and a table of spectra has none.")
        side = min(scene.labels.shape)
        buffer = max(radius, min(_USUAL_BUFFER, side // 8)) if self.buffer is None else self.buffer
        return replace(self, buffer=buffer, size=self.size or max(buffer, side // 12, 2))

    def _draw(self, scene: Scene, seed: int) -> Split:
        settled = self.for_windows(scene, 0)
        assert settled.buffer is not None and settled.size is not None
        notes: list[str] = []
        shuffled = dict(shuffled_classes(scene, seed))
        wanted = np.array(
            [self._count(len(p), scene.class_name(c), notes) for c, p in shuffled.items()]
        )
        random = np.random.default_rng([seed, 1])
        best = None
        for _ in range(_LAYOUTS_TRIED):
            layout = _Layout(scene, settled.size, settled.buffer, random)
            layout.fill(wanted, spare=0.0)
            layout.fill(np.maximum(wanted, self.area * layout.sizes), spare=_SPARED_SHARE)
            if best is None or layout.merit(wanted) > best.merit(wanted):
                best = layout
            if best.left.all() and (best.held >= wanted).all():
                break
        assert best is not None
        side = np.isin(best.blocks, best.chosen)
        train = np.zeros_like(side)
        for (class_id, pixels), count in zip(shuffled.items(), wanted, strict=True):
            taken = pixels[side.flat[pixels]][:count]
            train.flat[taken] = True
            if len(taken) < count:
                notes.append(
                    f"{scene.class_name(class_id)} trains on {len(taken)} pixels, not {count}, "
                    "to leave test pixels beyond the buffer."
                )
        test = scene.labelled & ~side & ~ndimage.maximum_filter(train, 2 * settled.buffer + 1)
        test &= ~on_ground_of(scene, train, settled.buffer)
        if not test.any():
            raise UserError(
                f"A buffer of {settled.buffer} pixels leaves no test pixels in this scene. "
                "Lower split.buffer, or compare methods with smaller windows."
            )
        return Split(train, test, np.zeros_like(train), tuple(notes), best.blocks, settled.buffer)


class _Layout:
    """A grid of blocks at a random offset. By class: `held` for training and `left` to test."""

    def __init__(self, scene: Scene, size: int, buffer: int, random: np.random.Generator) -> None:
        self._buffer, self._random = buffer, random
        rows, columns = ((np.arange(n) + random.integers(size)) // size for n in scene.labels.shape)
        self.blocks = rows[:, None] * (columns[-1] + 1) + columns
        self._classes = len(scene.class_ids)
        # The class of each pixel that can still be tested; one past the last for the others.
        self._open = np.where(
            scene.labelled, np.searchsorted(scene.class_ids, scene.labels), self._classes
        )
        cells = (self.blocks * self._classes + self._open)[scene.labelled]
        total = (self.blocks[-1, -1] + 1) * self._classes
        self._contents = np.bincount(cells, minlength=total).reshape(-1, self._classes)
        self._boxes = ndimage.find_objects(np.where(scene.labelled, self.blocks + 1, 0))
        self.sizes = self._contents.sum(axis=0)
        self.held, self.left = np.zeros_like(self.sizes), self.sizes.copy()
        self.chosen: list[int] = []

    def fill(self, wanted: np.ndarray, spare: float) -> None:
        """Pick blocks, rare classes first. No class loses its last test pixels or `spare` share,
        unless that is the only way for a class to be trained at all."""
        for index in np.argsort(self.sizes, kind="stable"):
            harms = {}
            for block in self._random.permutation(np.flatnonzero(self._contents[:, index])):
                if self.held[index] >= wanted[index]:
                    break
                lost = self._lost(block)
                harmed = (lost > 0) & (self.left - lost <= spare * self.sizes)
                if harmed.any():
                    harms[block] = (harmed.sum(), -self._contents[block, index])
                else:
                    self._take(block)
            if not self.held[index]:
                self._take(min(harms, key=harms.__getitem__))

    def merit(self, wanted: np.ndarray) -> tuple[int, float]:
        return int(np.count_nonzero(self.left)), math.fsum(np.minimum(self.held / wanted, 1))

    def _around(self, block: int) -> tuple[slice, ...]:
        return tuple(
            slice(max(0, span.start - self._buffer), span.stop + self._buffer)
            for span in self._boxes[block]
        )

    def _lost(self, block: int) -> np.ndarray:
        return np.bincount(self._open[self._around(block)].ravel(), minlength=self._classes + 1)[
            :-1
        ]

    def _take(self, block: int) -> None:
        self.left -= self._lost(block)
        self._open[self._around(block)] = self._classes
        self.held += self._contents[block]
        self._contents[block] = 0
        self.chosen.append(block)
