"""The cross-scene protocol: train on some images, and test on the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_integer, check_number, unknown
from hsi_exp.runtime.display import abridged
from hsi_exp.splits.base import Split, Splitter, share_of, shuffled_classes
from hsi_exp.splits.shared_ground import on_ground_of


@dataclass(kw_only=True)
class ImageSplit(Splitter):
    """Test on whole images that were not trained on. Tuning holds out whole images too.

    Parameters
    ----------
    validation : float, default=0.0
        Unused: ``tune=holdout`` holds out training images.
    test : list, optional
        The images to test on: names, patterns such as "site2*", or numbers from 1. By default
        each seed chooses its own, and consecutive seeds go through all the images.
    share : float, default=0.25
        The share of the images that a seed tests on; at least one.
    count : int or None, default=100
        The most training pixels of each class. None trains on all in the training images.
    fraction : float, optional
        That share of each class's pixels in the training images, in the place of `count`.

    Examples
    --------
    >>> import hsi_exp
    >>> a, b = (hsi_exp.load_scene("synthetic", width=width) for width in (40, 50))
    >>> scene = hsi_exp.load_scene([a.cube, b.cube], [a.labels, b.labels])
    >>> train, test = hsi_exp.make_split("images", test=2, count=10).masks(scene)
    >>> int(train.sum()), bool(test.sum() == b.labelled.sum())
    (60, True)
    """

    test: Sequence[int | str] | int | str | None = None
    share: float = 0.25
    count: int | None = 100
    fraction: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("share", self.share, high=0.9)
        if self.count is not None:
            check_integer("count", self.count)
        if self.fraction is not None:
            check_number("fraction", self.fraction, high=1)

    @property
    def fixed(self) -> bool:
        return self.test is not None and self.count is None and self.fraction is None

    def describe(self) -> str:
        amount = "all labels" if self.count is None else f"{self.count} per class"
        return (
            f"{amount if self.fraction is None else f'{100 * self.fraction:g} %'} from other images"
        )

    def _draw(self, scene: Scene, seed: int) -> Split:
        image_of = np.full(scene.labels.shape, -1)
        for number, frame in enumerate(scene.frames):
            image_of[frame.window] = number
        labelled = np.unique(image_of[scene.labelled])
        if len(labelled) < 2:
            raise UserError(
                "split=images needs labels in at least two images. Give dataset.image a list, a "
                "glob or a folder."
            )
        if self.test is None:
            count = min(max(1, share_of(len(labelled), self.share)), len(labelled) - 1)
            # Seeds take turns through one shuffled order, so few repeats test different images.
            turns = len(labelled) // count
            order = np.random.default_rng(seed // turns).permutation(labelled)
            tested = np.sort(order[seed % turns * count :][:count])
        else:
            tested = self._named(scene)
        test, train = np.zeros((2, *scene.labels.shape), bool)
        for number in tested:
            test[scene.frames[number].window] = True
        notes = [f"Seed {seed} tests on {abridged([scene.frames[n].name for n in tested])}."]
        allowed = _trainable(scene, test & scene.labelled, notes)
        for _, pixels in shuffled_classes(scene, seed):
            pixels = pixels[allowed.flat[pixels]]
            most = (
                self.count
                if self.fraction is None
                else share_of(len(pixels), self.fraction, "ceil")
            )
            train.flat[pixels[:most]] = True
        groups = image_of if len(np.unique(image_of[train])) > 1 else None
        return Split(train, test & scene.labelled, np.zeros_like(train), tuple(notes), groups)

    def _named(self, scene: Scene) -> np.ndarray:
        names, chosen = [frame.name for frame in scene.frames], set()
        for item in map(str, np.ravel(self.test)):  # type: ignore[arg-type]
            found = [
                n
                for n, name in enumerate(names)
                if fnmatchcase(name, item) or name == Path(item).stem
            ]
            if not found and item.isdigit() and 1 <= int(item) <= len(names):
                found = [int(item) - 1]
            if not found:
                raise unknown("image in split.test", item, names)
            chosen.update(found)
        return np.array(sorted(chosen))


def _trainable(scene: Scene, test: np.ndarray, notes: list[str]) -> np.ndarray:
    """The other images' labels, without tested ground and polygons if enough else is left."""
    others, shared = scene.labelled & ~test, on_ground_of(scene, test)
    if scene.groups is not None and scene.groups_are_polygons:
        shared |= (scene.groups > 0) & np.isin(scene.groups, scene.groups[test])
    if not (count := np.count_nonzero(others & shared)):
        return np.asarray(others)
    what = f"{count:,} labels of the other images share ground or a polygon with the test labels"
    if len(np.unique(scene.labels[others & ~shared])) < 2:
        notes.append(
            f"{what}, and there is too little else to train on. The accuracy holds for this "
            "ground alone; split=fields tests on other ground."
        )
        return np.asarray(others)
    notes.append(f"{what}, and are not trained on.")
    return np.asarray(others & ~shared)
