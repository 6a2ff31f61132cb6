"""The user's own mask: rasters or polygons of pixels to leave out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hsi_exp.data.georeference import Georeference
from hsi_exp.data.scene import Frame
from hsi_exp.loading.choosing import choose_labels
from hsi_exp.loading.common.classes import Classes
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster, reading
from hsi_exp.loading.common.shapes import Shapes
from hsi_exp.loading.finding import Sources, find_files, paired_by_name
from hsi_exp.loading.labels import LabelRules, Labels
from hsi_exp.loading.masking import Mask
from hsi_exp.loading.opening import open_file
from hsi_exp.loading.sensors.product import on_grid_of
from hsi_exp.runtime.display import abridged

_RULES = LabelRules(ReadOptions(), key_setting="mask, as a file of its own,", is_mask=True)


def masks_for(given: Sources, frames: Sequence[Frame]) -> list[list[Labels]]:
    """For each image, the mask with its name if all have one, and otherwise all the masks."""
    files = find_files(given, [])
    masks = [choose_labels(open_file(file, "mask"), frames[0].shape, _RULES) for file in files]
    is_paired = len(files) == len(frames) > 1
    order = paired_by_name([f"{f.name}.image" for f in frames], files) if is_paired else None
    return [[masks[number]] for number in order] if order else [masks] * len(frames)


def left_out(raster: Raster, frames: Sequence[Frame], masks: Sequence[Sequence[Labels]]) -> Raster:
    """With NaN where the masks of its frames are neither 0 nor no-data, and a note."""
    parts = [
        (frame, _covering(mask, frame, raster))
        for frame, own in zip(frames, masks, strict=True)
        for mask in own
    ]

    def causes(rows: slice) -> Iterator[tuple[str, np.ndarray]]:
        covered = np.zeros((rows.stop - rows.start, raster.shape[1]), bool)
        for frame, covering in parts:
            top, bottom = max(rows.start, frame.top), min(rows.stop, frame.window[0].stop)
            if top < bottom:
                own = covering(slice(top - frame.top, bottom - frame.top))
                covered[top - rows.start : bottom - rows.start, frame.window[1]] |= own
        yield "mask", covered

    mask = Mask.of(raster.shape, causes)
    sources = list(dict.fromkeys(source for own in masks for source in own))
    paths, count = [source.path for source in sources], mask.counts.total()
    note = f"The mask ({abridged([path.name for path in paths])}) leaves out {count:,} pixels."
    if count in (0, raster.shape[0] * raster.shape[1]):
        note += " It must lie on the image, and be 0 at the pixels to keep and at no others."
    notes = [*raster.notes, note, *(text for source in sources for text in source.notes)]
    return replace(mask.applied_to(raster), notes=notes, sidecars=[*raster.sidecars, *paths])


def _covering(mask: Labels, frame: Frame, image: Raster) -> Callable[[slice], np.ndarray]:
    """What tells, for some of the frame's rows, the pixels that the mask covers."""
    grid = frame.georeference
    if isinstance(mask, Raster):
        like = replace(image, shape=(*frame.shape, 1), georeference=grid)
        placed = on_grid_of(mask.with_nan(), like)
        bands = [band for band in range(mask.shape[2]) if band != mask.alpha]
        return lambda rows: np.nan_to_num(placed.read(rows)[:, :, bands]).any(axis=2)
    shapes: Shapes = mask
    shapes.require_grid(grid)
    classes = Classes(np.ones(len(shapes.geometries)))

    def centres_within(shape: tuple[int, int], place: Georeference | None) -> np.ndarray:
        """A sliver at a strip's edge must not count, or the mask would depend on the strips."""
        drawing = shapes.draw(classes, shape, place)[1]
        return np.asarray((drawing.parts > 0) & ~drawing.tentative)

    def drawn(rows: slice) -> np.ndarray:
        with reading(shapes.path):
            if grid is None or shapes.pixel_shape is not None:
                return centres_within(frame.shape, grid)[rows]
            shape = (rows.stop - rows.start, frame.shape[1])
            return centres_within(shape, grid.window(rows.start, 0))

    return drawn
