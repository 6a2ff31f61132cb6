"""Every label, for the final map, with an accuracy from cross-validation."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_integer
from hsi_exp.splits.base import Split, Splitter, shuffled_classes
from hsi_exp.splits.fields import field_notes
from hsi_exp.splits.folds import dealt_to_folds


@dataclass(kw_only=True)
class AllSplit(Splitter):
    """Train on every label, for the final map. The accuracy comes from cross-validation.

    Each fold holds out whole fields, and is tuned and trained on the others alone. A table without
    groups has its rows held out.

    Parameters
    ----------
    validation : float, default=0.0
        Unused.
    folds : int, default=5
        Of the cross-validation.
    searched : int or None, default=60
        Tuning uses at most this many pixels of each class, which keeps it quick. None uses all.

    Examples
    --------
    >>> import hsi_exp
    >>> done = hsi_exp.run("dataset=synthetic", "method=crc", "split=all", "maps=false")
    >>> done["runs"][0]["n_train"], done["split"]
    (3277, 'all labels, scored by 5-fold cross-validation over fields')
    """

    folds: int = 5
    searched: int | None = 60
    #: Set for each scene, and not by the user.
    _over = "fields"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("folds", self.folds, 2)
        if self.searched is not None:
            check_integer("searched", self.searched)

    @property
    def fixed(self) -> bool:
        return True

    def for_windows(self, scene: Scene, radius: int) -> "AllSplit":
        settled = copy(self)
        settled._over = "rows" if scene.fields is None else "fields"
        return settled

    def describe(self) -> str:
        return f"all labels, scored by {self.folds}-fold cross-validation over {self._over}"

    def _draw(self, scene: Scene, seed: int) -> Split:
        everything, nothing, fields = scene.labelled, np.zeros_like(scene.labelled), scene.fields
        units = np.arange(everything.sum()) if fields is None else fields[everything]
        fold_of = np.full(everything.shape, -1)
        fold_of[everything] = dealt_to_folds(scene.labels[everything], units, self.folds, seed)
        shuffled = [pixels for _, pixels in shuffled_classes(scene, seed)]

        def training_on(train: np.ndarray, test: np.ndarray) -> Split:
            searched = nothing.copy()
            for pixels in shuffled:
                searched.flat[pixels[train.flat[pixels]][: self.searched]] = True
            return Split(train, test, nothing, groups=fields, searched=searched)

        folds = []
        for fold in range(self.folds):
            train = everything & (fold_of != fold)
            trained = np.unique(scene.labels[train])
            test = (fold_of == fold) & np.isin(scene.labels, trained)
            if test.any() and len(trained) > 1:
                folds.append(training_on(train, test))
        notes = field_notes(scene)
        if not folds:
            raise UserError(
                "Every class is a single field, so cross-validation over fields has nothing to "
                "score. Draw a second field for some class, or divide them with dataset.groups."
            )
        return replace(training_on(everything, nothing), notes=tuple(notes), folds=tuple(folds))
