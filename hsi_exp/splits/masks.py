"""A fixed split, from a training mask and an optional test mask."""

from dataclasses import dataclass, replace

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_flag
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.entry import read_map
from hsi_exp.loading.finding import Sources
from hsi_exp.loading.formats.arrays.container import TEST_NAMES, TRAIN_NAMES
from hsi_exp.loading.labels import LabelMap, LabelRules, renumbered
from hsi_exp.loading.placing import Canvas
from hsi_exp.splits.base import Split, Splitter, share_of, shuffled_classes


@dataclass(kw_only=True)
class MaskSplit(Splitter):
    """A fixed split. A mask with one value marks pixels; one with several holds labels of its own.

    Those fill in where the label map has none, and must agree with it elsewhere. Classes match by
    name.

    Parameters
    ----------
    validation : float, default=0.0
        The share of the training mask that is set aside for ``tune=holdout``.
    train : str, path or array
        The training mask.
    test : str, path or array, optional
        The test mask. By default, all other labelled pixels.
    train_key, test_key : str, optional
        The array, layer or attribute to use, in a file that holds several.
    own_labels : bool, default=False
        Set the label map aside, and use only the labels in the masks.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> train, test = hsi_exp.make_split("masks", train=scene.cube[:, :, 0] > 3000).masks(scene)
    >>> int(train.sum() + test.sum())
    10249
    """

    train: str
    test: str | None = None
    train_key: str | None = None
    test_key: str | None = None
    own_labels: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("own_labels", self.own_labels)

    @property
    def fixed(self) -> bool:
        return True

    def describe(self) -> str:
        return "fixed masks"

    def prepare(self, scene: Scene) -> Scene:
        masks = [self._read(scene, self.train, self.train_key, "train", TRAIN_NAMES)]
        if self.test is not None:
            masks.append(self._read(scene, self.test, self.test_key, "test", TEST_NAMES))
        marked = [mask.marked for mask in masks]
        if len(marked) == 2 and (overlap := np.count_nonzero(marked[0] & marked[1])):
            raise UserError(
                f"{overlap:,} pixels are in both the training and the test mask. "
                "Remove them from one."
            )
        known = LabelMap(np.full_like(scene.labels, scene.unlabelled), scene.unlabelled)
        if not self.own_labels:
            names = {i: name for i, name in scene.class_names.items() if name != f"Class {i}"}
            known = LabelMap(scene.labels.copy(), scene.unlabelled, names, scene.class_colors)
            known.numbered_here = scene.numbered_here
            known.features = None if scene.groups is None else scene.groups.copy()
        for mask, side in zip(masks, ("train", "test"), strict=False):
            _add_labels(known, mask, side)
        return replace(
            scene,
            labels=known.ids,
            unlabelled=known.unlabelled,
            class_names={i: f"Class {i}" for i in known.class_ids} | known.names,
            class_colors=known.colors,
            groups=known.features,
            numbered_here=known.numbered_here,
            notes=tuple(dict.fromkeys((*scene.notes, *known.notes))),
            train_mask=marked[0],
            test_mask=marked[1] if len(marked) == 2 else ~marked[0],
        )

    def _read(
        self, scene: Scene, given: Sources, key: str | None, side: str, usual: tuple[str, ...]
    ) -> LabelMap:
        def unlabelled(raster: Raster) -> int | None:
            """0 in a yes-or-no mask, else the label map's own value if the mask holds it."""
            if raster.features is not None or raster.shape[2] > 1:
                return None
            values = raster.read()
            if len(np.unique(values[np.isfinite(values)])) <= 2 and (values == 0).any():
                return 0
            follows_map = scene.unlabelled != 0 and (values == scene.unlabelled).any()
            return scene.unlabelled if follows_map else None

        options = replace(ReadOptions(**scene.read_options), labels_key=key, label_column=None)
        setting = f"split.{side}_key"
        rules = LabelRules(options, unlabelled, setting, setting, usual, is_mask=True)
        return read_map(given, Canvas.of_scene(scene), rules)

    def _draw(self, scene: Scene, seed: int) -> Split:
        assert scene.train_mask is not None and scene.test_mask is not None, "prepare comes first"
        train = scene.train_mask & scene.labelled
        validation = np.zeros_like(train)
        inside = replace(scene, labels=np.where(train, scene.labels, scene.unlabelled))
        for _, pixels in shuffled_classes(inside, seed):
            held = min(share_of(len(pixels), self.validation), len(pixels) - 1)
            validation.flat[pixels[:held]] = True
        return Split(train & ~validation, scene.test_mask & scene.labelled, validation)


def _add_labels(known: LabelMap, mask: LabelMap, side: str) -> None:
    """A mask of one value only marks pixels, unless its class has a name that the labels share."""
    inside, labelled = mask.marked, known.marked
    lacking = np.count_nonzero(inside & ~labelled)
    shared = {name.casefold() for name in mask.names.values()} & set(
        map(str.casefold, known.names.values())
    )
    is_named_class = mask.names and (shared or not (inside & labelled).any())
    if len(mask.class_ids) < 2 and not is_named_class:
        if not (inside & labelled).any():
            raise UserError(f"split.{side} marks no labelled pixel. Give dataset.labels as well.")
        known.notes += mask.notes
        if lacking:
            known.notes.append(f"Left out {lacking:,} pixels of split.{side} that have no label.")
        return
    if lacking or not np.array_equal(known.ids[inside], mask.ids[inside]):
        mask = renumbered(mask, known, f"split.{side}")
    if conflicts := known.take(mask):
        raise UserError(
            f"split.{side} and the label map disagree on {conflicts:,} pixels. If the masks have "
            "their own class numbering, set split.own_labels=true to use only their labels."
        )
    if lacking:
        known.notes.append(f"Took {lacking:,} labels from split.{side}.")
