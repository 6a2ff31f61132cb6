"""Label maps: whole-number class ids on the image's grid, and the value that means no label."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hsi_exp.data.colors import Color
from hsi_exp.errors import UserError, check_integer
from hsi_exp.loading.common.classes import CODES_NOTE, LARGEST_ID
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.common.shapes import Shapes
from hsi_exp.loading.common.stacks import with_bands
from hsi_exp.runtime.limits import MAX_CLASSES

Labels = Raster | Shapes
Unlabelled = int | Sequence[int] | None

_MOST_COLORS = 64
_USUAL_FILLS = (255, 65535)
_LONGEST_CODE = 10**15


@dataclass(frozen=True)
class LabelRules:
    """How to read labels, a mask or groups. Error messages name the two `_setting` keys."""

    options: ReadOptions
    #: Gives the values that mean no label in a raster, or None to have them guessed.
    unlabelled: Callable[[Raster], Unlabelled] = lambda raster: None
    key_setting: str = "dataset.labels_key"
    property_setting: str = "dataset.class_property"
    #: The names of a file's arrays that are taken before others.
    usual_names: tuple[str, ...] = ()
    #: Whether vectors may have no class, and only mark their pixels.
    is_mask: bool = False
    #: Whether the values are group ids, of any number. Each polygon is then a group.
    holds_groups: bool = False


@dataclass
class LabelMap:
    """A class id for each pixel. Raster describes `numbered_here`, `features` and `outlines`."""

    ids: np.ndarray
    unlabelled: int = 0
    names: dict[int, str] = field(default_factory=dict)
    colors: dict[int, Color] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    numbered_here: bool = False
    features: np.ndarray | None = None
    outlines: list[tuple[int, np.ndarray]] = field(default_factory=list)
    #: For each number in `features`, which counts parts, the user's feature that it is a part of.
    owners: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    #: The pixels whose label comes from a polygon over no centre, and yields to any other.
    tentative: np.ndarray | None = None

    def features_on(self, pixels: np.ndarray) -> np.ndarray:
        """The user's features that label some of these pixels, by their numbers from 1."""
        parts = np.empty(0, int) if self.features is None else np.unique(self.features[pixels])
        return np.setdiff1d(self.owners[parts], [0])

    def notes_on(self, valid: np.ndarray) -> list[str]:
        """Its notes, for an image with these valid pixels."""
        lost = np.setdiff1d(self.features_on(~valid), self.features_on(valid))
        counted = f"Features that lie only on invalid pixels, and label nothing: {len(lost):,}."
        return [*self.notes, counted] if len(lost) else self.notes

    @property
    def marked(self) -> np.ndarray:
        return np.asarray(self.ids != self.unlabelled)

    @property
    def class_ids(self) -> list[int]:
        return [int(i) for i in np.unique(self.ids[self.marked])]

    def with_ids(self, target: dict[int, int]) -> "LabelMap":
        """With each class's id changed to its `target`."""
        is_taken = self.unlabelled in target.values()
        none = min(0, *target.values()) - 1 if is_taken else self.unlabelled
        marked, ids = self.marked, np.full(self.ids.shape, target.get(self.unlabelled, none))
        present, index = np.unique(self.ids[marked], return_inverse=True)
        ids[marked] = np.array([target.get(old, none) for old in present.tolist()], int)[index]
        return replace(
            self,
            ids=ids,
            unlabelled=none,
            names={target[i]: name for i, name in self.names.items() if i in target},
            colors={target[i]: color for i, color in self.colors.items() if i in target},
            outlines=[(target[i], points) for i, points in self.outlines if i in target],
        )

    def take(self, other: "LabelMap", window: tuple[slice, slice] = np.s_[:, :]) -> int:
        """Add labels with the same ids. Returns how many contradict ours; those are not taken."""
        if self.unlabelled in other.class_ids:
            none = min(0, *self.class_ids, *other.class_ids) - 1
            self.ids, self.unlabelled = np.where(self.marked, self.ids, none), none
        self.numbered_here = other.numbered_here and (self.numbered_here or not self.marked.any())
        ids = self.ids[window]
        if self.tentative is None:
            self.tentative = np.zeros(self.ids.shape, bool)
        firm = other.marked if other.tentative is None else other.marked & ~other.tentative
        added = other.marked & (ids == self.unlabelled) | firm & self.tentative[window]
        ids[added], self.tentative[window][added] = other.ids[added], ~firm[added]
        if other.features is not None:
            if self.features is None:
                self.features = np.zeros(self.ids.shape, np.int32)
            last = self.features.max()
            self.features[window][added] = other.features[added] + last
            self.owners = np.append(self.owners[: last + 1], other.owners[1:])
        elif self.features is not None:
            self.features[window][added] = 0
        corner = (window[1].start or 0, window[0].start or 0)
        self.outlines += [(i, points + corner) for i, points in other.outlines]
        self.names, self.colors = other.names | self.names, other.colors | self.colors
        self.notes += [note for note in other.notes if note not in self.notes]
        return int(np.count_nonzero(firm & (ids != other.ids)))


def read_label_map(
    raster: Raster, unlabelled: Unlabelled, most: float = MAX_CLASSES, long_codes: bool = False
) -> LabelMap:
    """The raster's values as class ids. NaN and its no-data value always mean no label.

    With `long_codes`, values that are too large for ids are numbered, and kept as names.
    """
    transparent = raster.alpha is not None
    if raster.shape[2] in (3, 4) and (raster.dtype == np.uint8 or transparent):
        raster = _from_colors(raster)
    elif raster.shape[2] == 2 and transparent:
        raster = with_bands(raster, [0])
    if raster.shape[2] != 1:
        raise UserError(f"{raster.path} has {raster.shape[2]} bands, and a label map has one.")
    values = raster.read()[:, :, 0]
    blank = ~np.isfinite(values)
    if raster.nodata is not None:
        with np.errstate(over="ignore"):
            blank |= values == raster.nodata
    present = np.unique(values[~blank]).astype(np.float64)
    # Single precision cannot hold long codes, and the type's largest value is a fill.
    long_codes &= values.dtype != np.float32 and 2**32 - 1 not in present
    _check_ids(raster, present, most, _LONGEST_CODE if long_codes else LARGEST_ID)
    ids = [int(value) for value in present]
    notes: list[str] = []
    if unlabelled is None:
        fills = _guess_fills(raster, ids, notes)
    else:
        listed = isinstance(unlabelled, Sequence) and not isinstance(unlabelled, str)
        fills = list(unlabelled) if listed else [unlabelled]  # type: ignore[arg-type, list-item]
        for fill in fills or [None]:  # type: ignore[list-item]
            check_integer("dataset.unlabelled", fill, -LARGEST_ID, LARGEST_ID)
    labels = np.where(blank, 0, values).astype(np.int64)
    labels[blank | np.isin(labels, fills)] = fills[0]
    classes = set(ids) - set(fills)
    check_class_count(raster.path, len(classes), most)
    names = {i: name for i, name in raster.class_names.items() if name != f"Class {i}"}
    found = LabelMap(
        ids=labels,
        unlabelled=int(fills[0]),
        names={i: name for i, name in names.items() if i in classes},
        colors={i: color for i, color in raster.class_colors.items() if i in classes},
        notes=notes + raster.notes,
        numbered_here=raster.numbered_here,
        features=raster.features,
        outlines=raster.outlines,
    )
    if max(classes, default=0) <= LARGEST_ID:
        return found
    found.names, found.numbered_here = {i: str(i) for i in classes} | found.names, True
    found.notes.append(CODES_NOTE.format(raster.path.name))
    return found.with_ids({code: n for n, code in enumerate(sorted(classes), 1)})


def check_class_count(path: Path, count: int, most: float = MAX_CLASSES) -> None:
    if count > most:
        raise UserError(
            f"The labels of {path} have {count:,} classes, past the limit of {MAX_CLASSES:,}. "
            "Do they hold classes, and not serial numbers?"
        )


def _from_colors(raster: Raster) -> Raster:
    """Greys are ids as they are. Otherwise each colour is a class, and black (or white) is none."""
    pixels = np.nan_to_num(raster.read()).astype(np.uint8)
    colors = pixels[:, :, :3] * (pixels[:, :, 3:] > 0).all(axis=2, keepdims=True)
    if (colors == colors[:, :, :1]).all():
        return Raster.of_array(raster.path, colors[:, :, 0])
    codes = colors @ np.array([65536, 256, 1])
    background = 0 if (codes == 0).any() else 0xFFFFFF
    found = np.setdiff1d(codes, [background])
    if len(found) > _MOST_COLORS:
        raise UserError(
            f"{raster.path} has {len(found):,} colours, too many for classes. Save the labels "
            "without smoothing or lossy compression, or as one band of class ids."
        )
    ids = np.where(codes == background, 0, np.searchsorted(found, codes) + 1)
    labels = Raster.of_array(raster.path, ids)
    labels.numbered_here = True
    for number, code in enumerate(found.tolist(), 1):
        labels.class_names[number] = f"#{code:06x}"
        labels.class_colors[number] = (code >> 16, code >> 8 & 255, code & 255)
    labels.notes.append(
        f"Took each of {len(found)} colours as a class, and #{background:06x} as none."
    )
    return labels


def _check_ids(raster: Raster, present: np.ndarray, most: float, largest: int) -> None:
    fractional = present[present != np.round(present)]
    if len(fractional):
        raise UserError(
            f"{raster.path} has fractional labels, such as {fractional[0]:g}. Class ids are whole "
            "numbers; if the map was resampled, do it again with nearest neighbour."
        )
    if len(present) > most + 1:
        raise UserError(
            f"{raster.path} has {len(present):,} distinct values, past the limit of "
            f"{MAX_CLASSES:,} classes. Is it a label map?"
        )
    if present.max(initial=0) > largest or present.min(initial=0) < -LARGEST_ID:
        raise UserError(f"{raster.path} has class ids beyond ±{LARGEST_ID:,}. Renumber them.")


def _guess_fills(raster: Raster, ids: list[int], notes: list[str]) -> list[int]:
    """The values that mean no label: 0 if the map has it, else negative ones, 255 or 65535."""
    suspects = [i for i in ids if i < 0]
    suspects += [i for i in ids[-1:] if i in _USUAL_FILLS and i - 1 not in ids and len(ids) > 2]
    declared = raster.nodata is not None and raster.nodata != 0 and abs(raster.nodata) < LARGEST_ID
    if raster.zero_is_class and 0 in ids:
        return [i for i in suspects if i < 0] or [-1]
    if 0 in ids and suspects:
        other = suspects[0]
        raise UserError(
            f"{raster.path} holds both 0 and {other}, and either could mean unlabelled. Set "
            f"dataset.unlabelled=0, dataset.unlabelled={other} or dataset.unlabelled=[0,{other}]"
        )
    if suspects:
        notes.append(f"Took {suspects} as unlabelled; dataset.unlabelled changes that.")
    if 0 in ids and declared:
        notes.append(
            f"Took 0 as unlabelled, like the no-data value. If 0 is a class, set "
            f"dataset.unlabelled={raster.nodata:g}"
        )
    return suspects or [0]


def renumbered(new: LabelMap, known: LabelMap, what: str) -> LabelMap:
    """`new` with the ids of `known`. Classes match by name, and by id only where they have none."""
    by_name = {name.casefold(): i for i, name in known.names.items()}
    present, theirs = new.class_ids, known.class_ids
    strangers = {i for i in present if new.names.get(i, "").casefold() not in by_name}
    named_to_unnamed = new.numbered_here and not set(theirs) <= set(known.names)
    unnamed_to_named = known.numbered_here and not strangers <= set(new.names)
    if strangers and (named_to_unnamed or unnamed_to_named):
        raise UserError(
            f"The classes of {what} cannot be matched with the other labels: one has only names, "
            "and the other only numbers. Give the numbers their names with dataset.class_names."
        )
    reserved = [] if new.numbered_here else present
    free = itertools.count(max([0, *reserved, *theirs, *known.names]) + 1)
    target = {}
    for i in present:
        if i not in strangers:
            target[i] = by_name[new.names[i].casefold()]
        else:
            keeps_id = i not in new.names or not (new.numbered_here or i in known.names)
            target[i] = i if keeps_id else next(free)
    notes = list(new.notes)
    if any(i != target[i] for i in present) and not new.numbered_here:
        notes.append(
            f"The ids of {what} differ from the other labels': matched its classes by name."
        )
    return replace(new.with_ids(target), notes=notes)
