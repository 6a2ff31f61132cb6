"""Rasters from one map grid onto another."""

import math
from dataclasses import replace

import numpy as np

from hsi_exp.data.georeference import Georeference, offline, offset_on
from hsi_exp.loading.common.raster import Raster
from hsi_exp.runtime.threads import chunks

#: GDAL needs a system even where both grids share an unknown one.
_ANY_SYSTEM = "EPSG:3857"
_MOST_SAMPLES_ACROSS = 64
_SAMPLES_AT_ONCE = 2**22


def overlap(
    grid: Georeference, shape: tuple[int, ...], other: Georeference, other_shape: tuple[int, ...]
) -> tuple[slice, slice] | None:
    """The rows and columns of the other raster that the first may cover."""
    points = grid.outline_on(shape, other)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return None
    low = np.maximum(np.floor(points.min(axis=0) + 1e-6), 0).astype(int)
    high = np.minimum(np.ceil(points.max(axis=0) - 1e-6), other_shape[1::-1]).astype(int)
    return (slice(low[1], high[1]), slice(low[0], high[0])) if (high > low).all() else None


def covered(raster: Raster, by: Raster) -> float:
    """The share of a raster that another may cover. 0 if either has no place."""
    own, other = raster.georeference, by.georeference
    if not (own and other and (part := overlap(other, by.shape, own, raster.shape))):
        return 0
    return float(math.prod(span.stop - span.start for span in part) / math.prod(raster.shape[:2]))


def nearest(
    values: np.ndarray, own: Georeference, grid: Georeference, shape: tuple[int, ...], fill: float
) -> np.ndarray:
    """The value at the centre of each pixel of `grid`, for (..., rows, columns) values."""
    from rasterio import Affine
    from rasterio.warp import reproject

    found = np.full((*values.shape[:-2], *shape[:2]), fill, values.dtype)
    with offline():
        reproject(
            np.ascontiguousarray(values),
            found,
            src_transform=Affine(*own.transform),
            src_crs=own.crs or grid.crs or _ANY_SYSTEM,
            dst_transform=Affine(*grid.transform),
            dst_crs=grid.crs or own.crs or _ANY_SYSTEM,
            init_dest_nodata=False,
        )
    return found


def majority(
    ids: np.ndarray, own: Georeference, grid: Georeference, shape: tuple[int, ...], none: int
) -> np.ndarray:
    """For each pixel of `grid`, the id that covers more than half of it, else `none`.

    Cover is counted on an even lattice of points in each pixel. GDAL's own `mode` would choose an
    id however little it covers.
    """
    corners = own.outline_on(ids.shape, grid)
    finer = (
        math.sqrt(ids.size / np.prod(np.ptp(corners, axis=0))) if np.isfinite(corners).all() else 1
    )
    ratio = max(1, round(finer))
    across = min(2 * ratio * math.ceil(4 / ratio), _MOST_SAMPLES_ACROSS)
    across = 1 if offset_on(own, ids.shape, grid) else across
    found, width = np.full(shape[:2], none), shape[1]
    for rows in chunks(shape[0], max(1, _SAMPLES_AT_ONCE // (width * across**2))):
        height, lattice = rows.stop - rows.start, grid.window(rows.start, 0, 1 / across)
        size = (height * across, width * across)
        if (needed := overlap(lattice, size, own, ids.shape)) is None:
            continue
        piece = own.window(needed[0].start, needed[1].start)
        points = nearest(ids[needed].astype(np.int32), piece, lattice, size, none)
        points = (
            points.reshape(height, across, width, across).swapaxes(1, 2).reshape(height, width, -1)
        )
        # An id that fills more than half of a sorted list is in its middle.
        middle = np.partition(points, across**2 // 2, axis=2)[:, :, across**2 // 2]
        covers = 2 * (points == middle[:, :, None]).sum(axis=2) > across**2
        found[rows] = np.where(covers, middle, none)
    return found


def resampled(raster: Raster, like: Raster) -> Raster:
    """On the grid of `like`, by nearest neighbour. It is still read a window at a time."""
    source, own, grid = raster.with_nan(), raster.georeference, like.georeference
    assert own and grid

    def window(rows: slice, columns: slice) -> np.ndarray:
        down, across = range(like.shape[0])[rows], range(like.shape[1])[columns]
        target, shape = grid.window(down.start, across.start), (len(down), len(across))
        if (needed := overlap(target, shape, own, raster.shape)) is None:
            return np.full((*shape, raster.shape[2]), np.nan, source.dtype)
        values, piece = source.window(*needed), own.window(needed[0].start, needed[1].start)
        return nearest(values.transpose(2, 0, 1), piece, target, shape, np.nan).transpose(1, 2, 0)

    shape = (like.shape[0], like.shape[1], raster.shape[2])
    return replace(source, window=window, shape=shape, georeference=grid)
