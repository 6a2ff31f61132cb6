"""Every label, for the final map, with an accuracy from cross-validation."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_integer
from hsi_exp.runtime.display import abridged
from hsi_exp.splits.base import Split, Splitter, shuffled_classes
from hsi_exp.splits.folds import dealt_to_folds
from hsi_exp.splits.matched_blocks import matched_blocks
from hsi_exp.splits.shared_ground import on_ground_of

_CAUTION = (
    "Labels that lie in clusters flatter any cross-validation: only a probability sample of the "
    "map measures its accuracy."
)


@dataclass(kw_only=True)
class AllSplit(Splitter):
    """Train on every label, for the final map. The accuracy comes from cross-validation.

    Each fold holds out square blocks, and is tuned and trained on the others alone. The blocks are
    sized so that held-out pixels lie about as far from the training pixels as the unlabelled pixels
    lie from the labels. Small fields stay whole, and large ones are cut. With ``dataset.groups``
    the folds hold out whole groups, and a table without groups has its rows held out.

    Parameters
    ----------
    validation : float, default=0.0
        Unused.
    folds : int, default=5
        Of the cross-validation.
    searched : int or None, default=60
        Tuning uses at most this many pixels of each class, which keeps it quick. None uses all.
    size : int, optional
        A block's side, in the place of the matched one.

    Examples
    --------
    >>> import hsi_exp
    >>> done = hsi_exp.run("dataset=synthetic", "method=crc", "split=all", "maps=false")
    >>> done["runs"][0]["n_train"], done["split"]
    (3277, 'all labels, scored by 5-fold cross-validation over spatial blocks')
    """

    folds: int = 5
    searched: int | None = 60
    size: int | None = None
    #: Set for each scene, and not by the user.
    _over = "spatial blocks"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("folds", self.folds, 2)
        for name in ("searched", "size"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name))

    @property
    def fixed(self) -> bool:
        return True

    def for_windows(self, scene: Scene, radius: int) -> "AllSplit":
        settled = copy(self)
        settled._over = _held_out_unit(scene)
        return settled

    def describe(self) -> str:
        return f"all labels, scored by {self.folds}-fold cross-validation over {self._over}"

    def _draw(self, scene: Scene, seed: int) -> Split:
        pixels, labels = np.flatnonzero(scene.labelled), scene.labels[scene.labelled]
        units, groups, notes = self._units(scene)
        fold_of = dealt_to_folds(labels, units, self.folds, seed)
        shuffled = [own for _, own in shuffled_classes(scene, seed)]

        def mask_of(chosen: np.ndarray) -> np.ndarray:
            mask = np.zeros(scene.labels.shape, bool)
            mask.flat[chosen] = True
            return mask

        nothing = mask_of(pixels[:0])

        def training_on(train: np.ndarray, test: np.ndarray) -> Split:
            searched = np.concatenate([own[train.flat[own]][: self.searched] for own in shuffled])
            return Split(train, test, nothing, groups=groups, searched=mask_of(searched))

        folds, scored = [], np.zeros(len(pixels), bool)
        for fold in range(self.folds):
            train = fold_of != fold
            trained = np.unique(labels[train])
            test = ~train & np.isin(labels, trained)
            test &= ~on_ground_of(scene, mask_of(pixels[train]))[scene.labelled]
            if test.any() and len(trained) > 1:
                folds.append(training_on(mask_of(pixels[train]), mask_of(pixels[test])))
                scored |= test
        if not folds:
            raise UserError(
                f"Every class lies in a single one of the {_held_out_unit(scene)}, so "
                "cross-validation has nothing to score. Label some class in a second place, or "
                "divide the labels with dataset.groups."
            )
        if not scored.all():
            names = abridged([scene.class_name(c) for c in np.unique(labels[~scored])])
            notes.append(
                f"The accuracy leaves out {np.count_nonzero(~scored):,} of {len(pixels):,} labels, "
                f"which are trained on, but lie in too few places to be held out: {names}."
            )
        return replace(training_on(scene.labelled, nothing), notes=tuple(notes), folds=tuple(folds))

    def _units(self, scene: Scene) -> tuple[np.ndarray, np.ndarray | None, list[str]]:
        """What is held out whole: for each labelled pixel, and as a map for tuning. And notes."""
        if (fields := scene.fields) is None:
            return np.arange(np.count_nonzero(scene.labelled)), None, [_CAUTION]
        if _held_out_unit(scene) == "groups":
            return fields[scene.labelled], fields, [_CAUTION]
        blocks, side = matched_blocks(scene, self.folds, self.size)
        groups = np.zeros(fields.shape, np.int32)
        groups[scene.labelled] = blocks + 1
        notes = [
            f"The folds hold out {blocks.max() + 1:,} blocks of {side} x {side} pixels, with small "
            f"fields kept whole. {_CAUTION}"
        ]
        labels, fields = scene.labels[scene.labelled], fields[scene.labelled]
        if lone := [
            scene.class_name(c)
            for c in scene.class_ids
            if np.ptp(fields[labels == c]) == 0 and np.ptp(blocks[labels == c]) > 0
        ]:
            notes.append(
                "These classes have one field, so they are tested in the field that they were "
                f"trained on: {abridged(lone)}."
            )
        return blocks, groups, notes


def _held_out_unit(scene: Scene) -> str:
    if scene.groups is not None and not (scene.groups_are_polygons and scene.has_positions):
        return "groups"
    return "spatial blocks" if scene.has_positions else "rows"
