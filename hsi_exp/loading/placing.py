"""Step 5: place labels and masks on the image's grid, whatever their own grid, CRS or form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hsi_exp.data.georeference import Georeference, same_place
from hsi_exp.data.ground import merged
from hsi_exp.data.scene import Frame, Scene
from hsi_exp.errors import UserError
from hsi_exp.loading.common.classes import Classes, lookalikes
from hsi_exp.loading.common.drawing import Fate
from hsi_exp.loading.common.raster import Raster, reading
from hsi_exp.loading.common.shapes import Shapes
from hsi_exp.loading.finding import names_of, paired_by_name
from hsi_exp.loading.labels import (
    LabelMap,
    LabelRules,
    Labels,
    check_class_count,
    read_label_map,
    renumbered,
)
from hsi_exp.loading.opening import Source
from hsi_exp.loading.pairing import paired_or_refused
from hsi_exp.loading.regrid import majority, overlap
from hsi_exp.runtime.limits import MAX_CLASSES

_CAUSES = {
    Fate.CLASSLESS: "without a class",
    Fate.UNPLACED: "with coordinates that the image's CRS cannot hold",
    Fate.OUTSIDE: "outside the image",
    Fate.CONTESTED: "on pixels that another class claims",
    Fate.DRAWN: "on pixels that other features already label",
}


@dataclass
class _Tally:
    """What became of the features of vector files, over all images."""

    names: set[str] = field(default_factory=set)
    fates: dict[Shapes, np.ndarray] = field(default_factory=dict)

    def add(self, shapes: Shapes, fates: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """Takes each part's fate and feature. Returns those features' numbers among all files."""
        own = self.fates.setdefault(shapes, np.full(len(shapes.geometries), Fate.CLASSLESS))
        np.minimum.at(own, owners, fates)
        return self._numbers(shapes)[owners]

    def notes(self, used: np.ndarray) -> list[str]:
        notes = []
        for shapes, fates in self.fates.items():
            idle = fates[~np.isin(self._numbers(shapes), used)]
            causes = [
                f"{n:,} {why}" for fate, why in _CAUSES.items() if (n := np.sum(idle == fate))
            ]
            if causes:
                notes.append(
                    f"Left out {len(idle):,} of the {len(fates):,} features of "
                    f"{shapes.path.name}: {', '.join(causes)}."
                )
        return notes

    def _numbers(self, shapes: Shapes) -> np.ndarray:
        before = list(self.fates)[: list(self.fates).index(shapes)]
        return sum(len(own.geometries) for own in before) + 1 + np.arange(len(shapes.geometries))


@dataclass(frozen=True)
class Canvas:
    """A scene's grid. `frames` holds its images if it has several, and is empty otherwise."""

    shape: tuple[int, ...]
    grid: Georeference | None
    frames: Sequence[Frame] = ()

    @classmethod
    def of_scene(cls, scene: Scene) -> "Canvas":
        return cls(scene.cube.shape, scene.georeference, scene.frames)

    @property
    def whole(self) -> Frame:
        return Frame("", 0, 0, (self.shape[0], self.shape[1]), self.grid)


def place_labels(
    labels: Sequence[Labels], files: Sequence[Source], canvas: Canvas, rules: LabelRules
) -> LabelMap:
    """One map of all the files. Each finds its image by name, else by place, else by order."""
    whole, frames, notes = canvas.whole, canvas.frames, []
    order = paired_by_name([f"{frame.name}.image" for frame in frames], files) if frames else None
    places = [frame.georeference for frame in frames]
    apart = all(places) and (len(set(places)) == len(places) or len(labels) != len(frames))
    first = labels[0]
    if order is not None:
        pairs = [(labels[n], frame) for n, frame in zip(order, frames, strict=True)]
    elif not frames or (all(map(_is_located, labels)) and apart):
        targets = [whole] if whole.georeference or not frames else frames
        pairs = [(own, target) for own in labels for target in targets]
    elif len(labels) == 1:
        covers_all = isinstance(first, Raster) and first.shape[:2] == whole.shape
        pairs = [(first, target) for target in ([whole] if covers_all else frames)]
    elif order := _by_number(frames, files):
        pairs = [(labels[n], frame) for n, frame in zip(order, frames, strict=True)]
        example = f"{frames[-1].name} with {names_of(files)[order[-1]]}"
        notes.append(f"Paired the images with the labels by their names, as {example}.")
    elif len(labels) == len(frames):
        pairs = list(zip(labels, frames, strict=True))
        notes.append(
            "Neither names nor places pair the labels with the images: took them in order."
        )
    else:
        raise UserError(
            f"There are {len(frames)} images and {len(labels)} label files. Give one file for "
            "each image, or georeferenced labels."
        )
    placed = merge_labels(rules, pairs, whole.shape)
    placed.notes += notes
    return placed


def place_own_labels(
    labels: Sequence[Labels | None], canvas: Canvas, rules: LabelRules
) -> LabelMap:
    """One map of the labels that each image's own file holds, if it holds any."""
    frames = canvas.frames or [canvas.whole]
    pairs = [(own, frame) for own, frame in zip(labels, frames, strict=False) if own]
    if not pairs:
        return LabelMap(np.zeros(canvas.shape[:2], np.int64))
    return merge_labels(rules, pairs, canvas.shape)


def merge_labels(
    rules: LabelRules, pairs: Sequence[tuple[Labels, Frame]], shape: tuple[int, ...]
) -> LabelMap:
    """One map of this shape, from labels that are each meant for a frame in it."""
    whole, used, tally = None, set(), _Tally()
    drawn: dict[Labels, list[np.ndarray]] = {}
    for labels, frame in pairs:
        own = _on_frame(rules, labels, frame, tally)
        if own is None:
            continue
        used.add(labels)
        if own.features is not None and len(pairs) > 1:
            rows, columns = np.nonzero(own.features)
            places = (rows + frame.top, columns + frame.left, own.features[rows, columns])
            drawn.setdefault(labels, []).append(np.column_stack(places))
        if whole is None:
            whole = LabelMap(np.full(shape[:2], own.unlabelled), own.unlabelled)
        if conflicts := whole.take(renumbered(own, whole, labels.path.name), frame.window):
            raise UserError(
                f"{labels.path} and the labels before it disagree on {conflicts:,} pixels."
            )
    if whole is None:
        labels, frame = pairs[0]
        extent = labels.extent() if isinstance(labels, Shapes) else labels.georeference
        what = "polygon or point" if isinstance(labels, Shapes) else "pixel"
        message = [
            f"No {what} of {labels.path} covers a pixel of the image. Labels: {extent}.",
            f"Image: {frame.georeference}.",
            *tally.notes(np.empty(0))[:1],
            labels.crs_note if isinstance(labels, Shapes) else None,
        ]
        raise UserError(" ".join(filter(None, message)))
    if unused := dict.fromkeys(labels.path.name for labels, _ in pairs if labels not in used):
        whole.notes.append(f"Outside the image, and left out: {', '.join(unused)}.")
    whole.notes += tally.notes(whole.features_on(whole.marked)) + lookalikes(whole.names.values())
    if whole.tentative is not None and (small := np.count_nonzero(whole.tentative)):
        whole.notes.append(
            f"{small:,} pixels have the label of a polygon that covers no pixel's centre. "
            "They may show its surroundings too."
        )
    if not rules.holds_groups:
        check_class_count(pairs[-1][0].path, len(whole.class_ids))
    absent = tally.names - {whole.names.get(i, str(i)) for i in whole.class_ids}
    if absent and not rules.holds_groups:
        whole.notes.append(f"No pixel lies in the features of {', '.join(sorted(absent))}.")
    for parts in drawn.values():
        if len(parts) > 1 and whole.features is not None:
            owners = whole.owners[whole.features]
            _join_polygons(whole.features, np.concatenate(parts))
            whole.owners = np.zeros(whole.features.max() + 1, int)
            whole.owners[whole.features] = owners
    if whole.numbered_here and len(pairs) > 1:
        ordered = sorted(whole.names, key=whole.names.__getitem__)
        whole = whole.with_ids({i: number for number, i in enumerate(ordered, 1)})
    return whole


def _join_polygons(features: np.ndarray, drawn: np.ndarray) -> None:
    """A polygon is one field, in however many images it lies. `drawn` is (row, column, polygon)."""
    rows, columns, polygons = drawn[features[drawn[:, 0], drawn[:, 1]] > 0].T
    if len(rows):
        features[rows, columns] = merged(features[rows, columns], polygons)


def _on_frame(rules: LabelRules, labels: Labels, frame: Frame, tally: _Tally) -> LabelMap | None:
    """The labels on the frame's grid, or None if they miss it. Vectors add to `tally`."""
    shape, grid = frame.shape, frame.georeference
    if isinstance(labels, Shapes):
        labels.require_grid(grid)
        if rules.holds_groups:
            classes = Classes(np.arange(len(labels.geometries), dtype=float))
        else:
            classes = labels.classes(
                _attribute(rules, labels), rules.property_setting, rules.is_mask
            )
        tally.names.update(
            classes.names.get(int(i), f"{i:.0f}") for i in np.unique(classes.ids) if np.isfinite(i)
        )
        with reading(labels.path):
            drawn, drawing, owners = labels.draw(classes, shape, grid)
        found = _read(rules, drawn)
        found.owners = np.append(0, tally.add(labels, drawing.fates, owners))
        found.tentative = drawing.tentative
        return found if found.marked.any() else None
    own = labels.georeference
    if own and grid and not (labels.shape[:2] == shape and same_place(own, grid, shape)):
        return _regridded(rules, labels, own, grid, shape)
    if labels.shape[:2] != shape:
        flipped = " It looks transposed." if labels.shape[1::-1] == shape else ""
        raise UserError(
            f"{labels.path} is {labels.shape[0]} x {labels.shape[1]}, and the image is "
            f"{shape[0]} x {shape[1]}.{flipped} They need one grid, or both a CRS."
        )
    found = _read(rules, labels)
    if grid and not own and not labels.in_memory:
        found.notes.append(f"{labels.path.name} has no CRS or grid: took it as aligned.")
    return found


def _read(rules: LabelRules, raster: Raster) -> LabelMap:
    most = math.inf if rules.holds_groups else MAX_CLASSES
    return read_label_map(raster, rules.unlabelled(raster), most, long_codes=not rules.holds_groups)


def _attribute(rules: LabelRules, shapes: Shapes) -> str | None:
    options = rules.options
    if not rules.is_mask:
        return options.class_property or str(options.label_column or "") or None
    if options.labels_key not in (None, shapes.layer):
        return options.labels_key
    return options.class_property if options.class_property in shapes.filled else None


def _regridded(
    rules: LabelRules, labels: Raster, own: Georeference, grid: Georeference, shape: tuple[int, int]
) -> LabelMap | None:
    if (needed := overlap(grid, shape, own, labels.shape)) is None:
        return None
    labels = labels.cropped(*needed)
    found = _read(rules, labels)
    near = own.window(needed[0].start, needed[1].start)
    found.ids = majority(found.ids, near, grid, shape, found.unlabelled)
    found.notes.append(
        f"Put {labels.path.name} ({own}) on the image's grid: a pixel has the class that "
        "covers more than half of it, else none."
    )
    if not (own.crs and grid.crs):
        found.notes.append("The labels or the image name no CRS: took it to be the same.")
    return found


def _by_number(frames: Sequence[Frame], files: Sequence[Source]) -> list[int] | None:
    if not all(frame.is_file for frame in frames) or any(hasattr(f, "__array__") for f in files):
        return None
    return paired_or_refused([frame.name for frame in frames], names_of(files))


def _is_located(labels: Labels) -> bool:
    return labels.pixel_shape is None if isinstance(labels, Shapes) else bool(labels.georeference)
