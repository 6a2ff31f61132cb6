"""Step 4: combine several files into one image, as its bands, as tiles, or one below the other."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsi_exp.data.georeference import offset_on, same_place
from hsi_exp.data.scene import Frame
from hsi_exp.errors import UserError
from hsi_exp.loading.bands import Bands
from hsi_exp.loading.common.naming import distinctive
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.common.stacks import mosaic, stacked, with_bands
from hsi_exp.loading.regrid import overlap, resampled
from hsi_exp.loading.units import in_one_unit
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.limits import IMAGE_GAP

#: Tiles that fill less of their bounding box than this are joined only where they touch.
_LEAST_COVER = 0.05


@dataclass(frozen=True)
class Piece:
    """An image, or tiles that are joined, with the frame of each."""

    raster: Raster
    frames: list[Frame]


def combine_files(rasters: list[Raster], names: list[str], options: ReadOptions) -> Piece:
    """All the files as one raster, in one unit. A single image has no frames."""
    notes: list[str] = []
    if len(rasters) == 1 or are_bands(rasters, options.combine):
        raster = rasters[0] if len(rasters) == 1 else as_bands(rasters, names)
        piece = Piece(in_one_unit([raster], options.units, notes)[0], [])
    else:
        piece = on_one_canvas(as_pieces(in_one_unit(rasters, options.units, notes), names), names)
    piece.raster.notes = notes + piece.raster.notes
    piece.raster.require_memory()
    return piece


def are_bands(rasters: Sequence[Raster], combine: str | None) -> bool:
    """Whether the files are bands on one grid, and not images of the same bands elsewhere."""
    if combine is not None:
        return combine == "bands"
    counts = {raster.shape[2] - (raster.alpha is not None) for raster in rasters}
    if counts == {1} and all(_same_grid(rasters[0], other) for other in rasters):
        return True
    if len(counts) == 1 and (
        len(set(map(_extent, rasters))) == len(rasters) or not rasters[0].has_positions
    ):
        return False
    listed = abridged(["{} ({} x {} x {})".format(r.path.name, *r.shape) for r in rasters], 6)
    raise UserError(
        f"These files could be bands of one image, or several images: {listed}. "
        "Set dataset.combine=bands or dataset.combine=images."
    )


def as_bands(rasters: Sequence[Raster], names: Sequence[str]) -> Raster:
    """One cube on the finest of the grids. A file's single band is named after the file."""
    finest = max(rasters, key=lambda raster: raster.shape[0] * raster.shape[1])
    notes, layers = [f"Read {len(rasters)} files as bands, in this order: {abridged(names)}."], []
    described = stacked([replace(r, shape=(1, 1, r.shape[2])) for r in rasters]).band_names
    for raster, name in zip(rasters, distinctive(names), strict=True):
        if not _same_grid(raster, finest):
            _require_overlap(raster, finest)
            notes.append(
                f"Put {raster.path.name} on the grid of {finest.path.name}, by nearest neighbour."
            )
            raster = resampled(raster, finest)
        if not described and raster.shape[2] == 1 and not raster.in_memory:
            raster = replace(raster, band_names=[name])
        layers.append(raster)
    cube = stacked(layers)
    places = [raster.georeference for raster in (finest, *rasters) if raster.georeference]
    path = _common_path(rasters, names)
    return replace(cube, path=path, georeference=next(iter(places), None), notes=notes + cube.notes)


def as_pieces(rasters: Sequence[Raster], names: Sequence[str]) -> list[Piece]:
    """The images with the first one's order of bands, and tiles of one grid joined."""
    first = rasters[0]
    usable = np.setdiff1d(
        range(first.shape[2]), [] if first.alpha is None else [first.alpha]
    ).tolist()
    first = with_bands(first, usable) if first.alpha is not None else first
    known = Bands(
        "The first image", range(len(usable)), len(usable), first.wavelengths, first.band_names
    )
    aligned = [first]
    for raster in rasters[1:]:
        order, note = known.find_in(raster)
        aligned.append(with_bands(raster, order.tolist()))
        if note and (raster.band_names or first.band_names or first.wavelengths is not None):
            aligned[-1].notes = [*raster.notes, note]
    pieces = []
    for group in _tile_groups(aligned):
        corners = np.array(list(group.values())) - np.min(list(group.values()), axis=0)
        frames = [
            Frame(names[n], top, left, aligned[n].shape[:2], aligned[n].georeference)
            for n, (top, left) in zip(group, corners.tolist(), strict=True)
        ]
        tiles = [aligned[number] for number in group]
        joined = mosaic(tiles, [(f.top, f.left) for f in frames]) if len(tiles) > 1 else tiles[0]
        pieces.append(Piece(joined, frames))
    return pieces


def on_one_canvas(pieces: Sequence[Piece], names: Sequence[str]) -> Piece:
    """Unrelated images lie one below the other, with a gap of invalid rows that no window spans."""
    rasters = [piece.raster for piece in pieces]
    gap = IMAGE_GAP if rasters[0].has_positions else 0
    tops = np.cumsum([0, *(raster.shape[0] + gap for raster in rasters[:-1])]).tolist()
    moved = {
        f.name: replace(f, top=f.top + top)
        for p, top in zip(pieces, tops, strict=True)
        for f in p.frames
    }
    canvas, notes = rasters[0], [f"Joined {len(names)} tiles of one grid."]
    if len(pieces) > 1:
        canvas = replace(mosaic(rasters, [(top, 0) for top in tops]), georeference=None)
        notes = [f"Read {len(names)} images as {len(pieces)} pieces that do not touch."]
    if any(_overlap_on_the_ground(a, b) for a, b in itertools.combinations(rasters[:100], 2)):
        notes.append(
            "Some images show the same ground, which can then be both trained on and tested."
        )
    canvas = replace(canvas, path=_common_path(rasters, names), notes=notes + canvas.notes)
    return Piece(canvas, [moved[name] for name in names])


def _tile_groups(rasters: Sequence[Raster]) -> list[dict[int, tuple[int, int]]]:
    """For each image to make, its tiles' numbers and their corners on one grid."""
    groups: list[dict[int, tuple[int, int]]] = []
    for number, raster in enumerate(rasters):
        for group in groups:
            if (corner := _corner_in(group, raster, rasters)) is not None:
                group[number] = corner
                break
        else:
            groups.append({number: (0, 0)})
    return [cluster for group in groups for cluster in _dense_clusters(group, rasters)]


def _corner_in(
    group: dict[int, tuple[int, int]], raster: Raster, rasters: Sequence[Raster]
) -> tuple[int, int] | None:
    """A tile's corner on the group's grid. None if it is off it, or differs in an overlap."""
    own, theirs = raster.georeference, rasters[next(iter(group))].georeference
    if own is None or theirs is None or (corner := offset_on(own, raster.shape, theirs)) is None:
        return None
    for number, other in group.items():
        low = np.maximum(corner, other)
        high = np.minimum(
            np.add(corner, raster.shape[:2]), np.add(other, rasters[number].shape[:2])
        )
        if (high > low).all():
            if corner == other:
                return None
            low[0] = (low[0] + high[0]) // 2  # One row shows whether the overlap is equal.
            high[0] = low[0] + 1
            a, b = (
                tile.with_nan().read(*map(slice, low - at, high - at))
                for tile, at in ((raster, corner), (rasters[number], other))
            )
            if (np.abs(a - b) > 0).any():
                return None
    return corner


def _dense_clusters(
    group: dict[int, tuple[int, int]], rasters: Sequence[Raster]
) -> list[dict[int, tuple[int, int]]]:
    from scipy.sparse.csgraph import connected_components

    low = np.array(list(group.values()))
    high = low + [rasters[number].shape[:2] for number in group]
    if (high - low).prod(axis=1).sum() >= _LEAST_COVER * (
        high.max(axis=0) - low.min(axis=0)
    ).prod():
        return [group]
    touching = ((low[:, None] <= high) & (high[:, None] >= low)).all(axis=2)
    count, cluster_of = connected_components(touching)
    return [dict(itertools.compress(group.items(), cluster_of == n)) for n in range(count)]


def _same_grid(first: Raster, second: Raster) -> bool:
    one, two = first.georeference, second.georeference
    return first.shape[:2] == second.shape[:2] and (
        not (one and two) or same_place(one, two, first.shape)
    )


def _extent(raster: Raster) -> object:
    if raster.georeference is None:
        return raster.shape[:2]
    corners = raster.georeference.matrix @ [[0, raster.shape[1]], [0, raster.shape[0]], [1, 1]]
    return raster.georeference.crs, tuple(np.sort(corners[:2]).round(6).flat)


def _overlap_on_the_ground(first: Raster, second: Raster) -> bool:
    one, two = first.georeference, second.georeference
    return bool(one and two and overlap(one, first.shape, two, second.shape))


def _require_overlap(raster: Raster, like: Raster) -> None:
    if not _overlap_on_the_ground(raster, like):
        first, second = (
            "{} ({} x {}; {})".format(
                r.path.name, *r.shape[:2], r.georeference or "not georeferenced"
            )
            for r in (raster, like)
        )
        raise UserError(f"{first} and {second} cannot be bands of one image.")


def _common_path(rasters: Sequence[Raster], names: Sequence[str]) -> Path:
    """It names the scene: by the words that the files begin with, else by their folder."""
    shared = names[0].partition(distinctive(names)[0])[0].strip("_-. ")
    folder = rasters[0].path.parent
    return folder / (shared or folder.name or "image").replace(".", "_")
