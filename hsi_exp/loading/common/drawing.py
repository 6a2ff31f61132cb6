"""Which pixels each polygon, line or point labels, and why some label none."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hsi_exp.data.georeference import offline


class Fate(IntEnum):
    """How far a feature came. Among its parts, and among several images, the least counts."""

    DRAWN = 0
    CONTESTED = 1
    OUTSIDE = 2
    UNPLACED = 3
    CLASSLESS = 4


class Drawing(NamedTuple):
    #: Each pixel's part, from 1.
    parts: np.ndarray
    #: The pixels that only a polygon over no centre labels.
    tentative: np.ndarray
    contested: int
    #: One for each part.
    fates: np.ndarray


def draw_parts(
    parts: np.ndarray, ids: np.ndarray, lost: np.ndarray, shape: tuple[int, ...]
) -> Drawing:
    """`parts` are in pixels, except at the indices `lost`, and `ids` are their classes.

    A pixel takes the class of the polygon over its centre, and none where classes overlap. A
    polygon over no centre labels the pixel under its middle, if that is still free.
    """
    import shapely

    fates = np.full(len(parts), Fate.OUTSIDE)
    fates[lost] = Fate.UNPLACED
    fates[np.isnan(ids)] = Fate.CLASSLESS
    near = np.flatnonzero(fates == Fate.OUTSIDE)
    frame = shapely.box(0, 0, shape[1], shape[0])
    near = near[shapely.intersects(shapely.envelope(parts[near]), frame)]
    drawn, contested = _burn(parts, ids, near, shape)

    hidden = np.setdiff1d(near, drawn[drawn > 0] - 1)
    under = {n: _pixels_under(parts[n], shape) for n in hidden.tolist()}
    small = [n for n, (rows, _) in under.items() if not len(rows) and parts[n].area > 0]
    small_parts = np.array(small, int)
    middles = parts.copy()
    middles[small_parts] = shapely.point_on_surface(parts[small_parts])
    under |= {n: _pixels_under(middles[n], shape) for n in small}
    tentative = np.zeros(shape[:2], bool)
    if small:
        added, shared = _burn(middles, ids, small_parts, shape)
        free = (drawn == 0) & ~contested
        tentative = free & (added > 0)
        drawn[tentative] = added[tentative]
        contested |= free & shared

    fates[near] = Fate.DRAWN
    class_of = np.append(np.nan, ids)
    for n, pixels in under.items():
        if not len(pixels[0]):
            fates[n] = Fate.OUTSIDE
        elif not (class_of[drawn[pixels]] == ids[n]).any():
            fates[n] = Fate.CONTESTED
    return Drawing(drawn, tentative, int(contested.sum()), fates)


def _burn(
    parts: np.ndarray, ids: np.ndarray, chosen: np.ndarray, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's part, from 1, and the pixels that have none because two classes meet there."""
    from rasterio.features import rasterize

    # Drawn in the order of their ids and then in reverse, only overlapping classes differ.
    order = chosen[np.argsort(ids[chosen], kind="stable")]
    drawn, beneath = np.zeros((2, *shape[:2]), np.int32)
    if len(order):
        with offline():
            rasterize(zip(parts[order], order + 1, strict=True), out=drawn)
            rasterize(zip(parts[order[::-1]], order[::-1] + 1, strict=True), out=beneath)
    class_of = np.append(0, ids)
    contested = class_of[drawn] != class_of[beneath]
    drawn[contested] = 0
    return drawn, contested


def _pixels_under(part: Any, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the centres in a polygon, or of the pixels on a point or a line."""
    import shapely

    size = np.array(shape[1::-1])
    if part.area > 0:
        first, last = np.clip(np.round(np.reshape(part.bounds, (2, 2))), 0, size).astype(int)
        columns, rows = np.meshgrid(*map(np.arange, first, last))
        inside = shapely.contains_xy(part, columns + 0.5, rows + 0.5)
        return rows[inside], columns[inside]
    if part.length > 0:
        part = shapely.segmentize(shapely.clip_by_rect(part, 0, 0, *size), 0.5)
    points = np.floor(shapely.get_coordinates(part))
    columns, rows = points[((points >= 0) & (points < size)).all(axis=1)].astype(int).T
    return rows, columns
