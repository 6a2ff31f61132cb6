"""A split that keeps each field whole: a polygon, a user's group, or a connected region."""

from dataclasses import dataclass

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_number
from hsi_exp.runtime.display import abridged
from hsi_exp.splits.base import Split, share_of, shuffled_classes
from hsi_exp.splits.fraction import SpatialSplit
from hsi_exp.splits.shared_ground import on_ground_of

_MOST_OF_A_CLASS = 0.75


@dataclass(kw_only=True)
class FieldSplit(SpatialSplit):
    """Train in some fields, and test in all the others. Tuning holds out whole fields too.

    A field is a value of ``dataset.groups``, else a polygon if the labels are vectors, else a
    connected region of one class. A class with one field is trained and not tested.

    Parameters
    ----------
    validation : float, default=0.0
        Unused: ``tune=holdout`` holds out training fields.
    fraction : float, default=0.03
        The share of each class to train on.
    rounding : {"ceil", "round"}, default="ceil"
        How that becomes a whole number.
    minimum : int, default=2
        The fewest training pixels of a class.
    count : int, optional
        Pixels of each class, in the place of `fraction`.
    share : float, default=0.5
        The share of each class's fields that the training pixels are drawn from. It grows if
        those hold too few, but leaves one field to test.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> train, test = hsi_exp.make_split("fields", count=5).masks(scene)
    >>> int(train.sum()), set(scene.fields[train]) & set(scene.fields[test])
    (80, set())
    """

    share: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("share", self.share, high=0.99)

    def describe(self) -> str:
        return f"{self.amount} in other fields"

    def _draw(self, scene: Scene, seed: int) -> Split:
        if (fields := scene.fields) is None:
            raise UserError(
                "split=fields needs fields, and a table has none. Set dataset.groups to a column."
            )
        notes, random = field_notes(scene), np.random.default_rng([seed, 2])
        shuffled = dict(shuffled_classes(scene, seed))
        wanted = {c: self._count(len(p), scene.class_name(c), notes) for c, p in shuffled.items()}
        trains, tests = np.zeros((2, fields.max() + 1), bool)
        contents = {
            c: np.bincount(fields.flat[p], minlength=len(trains)) for c, p in shuffled.items()
        }
        # A group may hold several classes, so those with the fewest fields choose first.
        for class_id in sorted(contents, key=lambda c: np.count_nonzero(contents[c])):
            sizes = contents[class_id]
            own = random.permutation(np.flatnonzero(sizes))
            own = np.concatenate(
                [own[trains[own]], own[~trains[own] & ~tests[own]], own[tests[own]]]
            )
            enough = np.searchsorted(np.cumsum(sizes[own]), wanted[class_id]) + 1
            free = len(own) - max(1, int(tests[own].sum()))
            taken = max(1, min(max(enough, share_of(len(own), self.share)), free))
            trains[own[:taken]] = True
            tests[own] = ~trains[own]
        train = np.zeros(fields.shape, bool)
        for class_id, pixels in shuffled.items():
            drawn = pixels[trains[fields.flat[pixels]]][: wanted[class_id]]
            train.flat[drawn] = True
            if len(drawn) < wanted[class_id]:
                notes.append(
                    f"{scene.class_name(class_id)} trains on {len(drawn)} pixels, not "
                    f"{wanted[class_id]}, to leave a field to test."
                )
        test = scene.labelled & ~trains[fields] & ~on_ground_of(scene, train)
        if not test.any():
            raise UserError(
                "Every class is a single field, so none is left to test. Use split=blocks."
            )
        return Split(train, test, np.zeros_like(train), tuple(notes), fields)


def field_notes(scene: Scene) -> list[str]:
    """The classes that a split by fields cannot test, or tests unevenly."""
    if scene.fields is None:
        return []
    single, lopsided = [], []
    for class_id in scene.class_ids:
        sizes = np.unique(
            scene.fields[scene.labelled & (scene.labels == class_id)], return_counts=True
        )[1]
        if len(sizes) == 1:
            single.append(scene.class_name(class_id))
        elif (share := sizes.max() / sizes.sum()) > _MOST_OF_A_CLASS:
            lopsided.append(f"{scene.class_name(class_id)} ({share:.0%})")
    notes = (
        [f"These classes have one field, so they are trained and not tested: {abridged(single)}."]
        if single
        else []
    )
    if lopsided:
        advice = " split=blocks would suit them better." if scene.has_positions else ""
        notes.append(f"One field holds most of these classes: {abridged(lopsided)}.{advice}")
    return notes
