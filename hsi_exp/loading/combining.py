"""Step 4: combine several files into one image, as its bands, as tiles, or one below the other."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsi_exp.data.georeference import offset_on, same_place
from hsi_exp.data.ground import Frame, pixel_area
from hsi_exp.errors import UserError
from hsi_exp.loading.band_sets import MOST_OVERLAP, band_sets, set_name
from hsi_exp.loading.bands import Bands
from hsi_exp.loading.common.naming import distinctive
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.common.stacks import mosaic, stacked, with_bands
from hsi_exp.loading.regrid import covered, overlap, resampled
from hsi_exp.loading.units import in_one_unit
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.limits import IMAGE_GAP
from hsi_exp.runtime.threads import chunks

#: Tiles that fill less of their bounding box than this are joined only where they touch.
_LEAST_COVER = 0.05
#: Pixels of one size differ by less than this in area between two projections.
_SAME_AREA = 1.05
_COMPARED_AT_ONCE = 2**22


@dataclass(frozen=True)
class Piece:
    """An image, or tiles that are joined, with the frame of each."""

    raster: Raster
    frames: list[Frame]


def combine_files(
    rasters: list[Raster], names: list[str], options: ReadOptions, own_labels: bool = False
) -> Piece:
    """All the files as one raster, in one unit. A single image has no frames.

    With `own_labels` each image has labels of its own, so one must not hide another's pixels.
    """
    notes: list[str] = []
    if sets := band_sets(rasters, names, options.combine):
        rasters, names = as_images(rasters, names, sets)
    if not sets and (len(rasters) == 1 or are_bands(rasters, options.combine)):
        raster = rasters[0] if len(rasters) == 1 else as_bands(rasters, names)
        piece = Piece(in_one_unit([raster], options.units, notes)[0], [])
    else:
        hidden = 0 if own_labels or options.combine == "images" else MOST_OVERLAP
        pieces = as_pieces(in_one_unit(rasters, options.units, notes), names, hidden)
        piece = on_one_canvas(pieces, names)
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
    finest = _finest(rasters)
    notes, layers = [f"Read {len(rasters)} files as bands, in this order: {abridged(names)}."], []
    described = stacked([replace(r, shape=(1, 1, r.shape[2])) for r in rasters]).band_names
    for raster, name in zip(rasters, distinctive(names), strict=True):
        if not _same_grid(raster, finest):
            _require_overlap(raster, finest)
            notes.append(
                f"Put {raster.path.name} on the grid of {finest.path.name}, by nearest neighbour."
            )
            if (share := covered(raster, finest)) < 0.99:
                notes.append(f"{1 - share:.0%} of {raster.path.name} lies outside that grid.")
            raster = resampled(raster, finest)
        if not described and raster.shape[2] == 1 and not raster.in_memory:
            raster = replace(raster, band_names=[name])
        layers.append(raster)
    cube = stacked(layers)
    places = [raster.georeference for raster in (finest, *rasters) if raster.georeference]
    path = _common_path(rasters, names)
    return replace(cube, path=path, georeference=next(iter(places), None), notes=notes + cube.notes)


def as_images(
    rasters: Sequence[Raster], names: Sequence[str], sets: Sequence[Sequence[int]]
) -> tuple[list[Raster], list[str]]:
    """A cube and a name for each set of band files."""
    own_names = [[names[number] for number in own] for own in sets]
    images = [
        as_bands([rasters[number] for number in own], listed)
        for own, listed in zip(sets, own_names, strict=True)
    ]
    note = (
        f"Read {len(rasters)} files as {len(sets)} images of {images[0].shape[2]} bands. "
        f"The first has, in this order: {abridged(own_names[0])}."
    )
    titles = [set_name(own) for own in own_names]
    if len(set(titles)) < len(titles):
        titles = [own[0] for own in own_names]
    return [replace(image, notes=[note, *image.notes[1:]]) for image in images], titles


def as_pieces(rasters: Sequence[Raster], names: Sequence[str], hidden: float = 0) -> list[Piece]:
    """The images with the first one's order of bands, and tiles of one grid joined.

    A tile that differs from another where they overlap is joined only if that is at most the
    share `hidden` of either.
    """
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
    for group in _tile_groups(aligned, hidden):
        corners = np.array(list(group.values())) - np.min(list(group.values()), axis=0)
        frames = [
            Frame(
                names[n],
                top,
                left,
                aligned[n].shape[:2],
                aligned[n].georeference,
                not aligned[n].in_memory,
            )
            for n, (top, left) in zip(group, corners.tolist(), strict=True)
        ]
        tiles = [aligned[number] for number in group]
        joined = mosaic(tiles, [(f.top, f.left) for f in frames]) if len(tiles) > 1 else tiles[0]
        if spare := _overlapping_pixels(frames):
            joined.notes.append(
                f"The tiles overlap, by {spare:,} pixels in all. There, a pixel comes whole from "
                "the first file that has it."
            )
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
            "Some images show the same ground. A split of random pixels can both train and test "
            "on it; split=fields and split=blocks do not."
        )
    canvas = replace(canvas, path=_common_path(rasters, names), notes=notes + canvas.notes)
    return Piece(canvas, [moved[name] for name in names])


def _finest(rasters: Sequence[Raster]) -> Raster:
    """The one with the smallest pixels; among those with about that size, with the most."""
    grid = next((raster.georeference for raster in rasters if raster.georeference), None)
    areas = [
        pixel_area(r.georeference, r.shape, grid) if grid and r.georeference else 1 for r in rasters
    ]
    fine = [r for r, area in zip(rasters, areas, strict=True) if area <= _SAME_AREA * min(areas)]
    return max(fine, key=lambda raster: raster.shape[0] * raster.shape[1])


def _overlapping_pixels(frames: Sequence[Frame]) -> int:
    """How many pixels are hidden by those of another tile."""
    low = np.array([(frame.top, frame.left) for frame in frames])
    high = low + [frame.shape for frame in frames]
    rows, columns = (np.unique([low[:, axis], high[:, axis]]) for axis in (0, 1))
    cells = np.zeros((len(rows), len(columns)), bool)
    for (top, left), (bottom, right) in zip(low, high, strict=True):
        cells[
            slice(*rows.searchsorted([top, bottom])), slice(*columns.searchsorted([left, right]))
        ] = True
    return int((high - low).prod(axis=1).sum() - np.diff(rows) @ cells[:-1, :-1] @ np.diff(columns))


def _tile_groups(rasters: Sequence[Raster], hidden: float) -> list[dict[int, tuple[int, int]]]:
    """For each image to make, its tiles' numbers and their corners on one grid."""
    groups: list[dict[int, tuple[int, int]]] = []
    for number, raster in enumerate(rasters):
        for group in groups:
            if (corner := _corner_in(group, raster, rasters, hidden)) is not None:
                group[number] = corner
                break
        else:
            groups.append({number: (0, 0)})
    return [cluster for group in groups for cluster in _dense_clusters(group, rasters)]


def _corner_in(
    group: dict[int, tuple[int, int]], raster: Raster, rasters: Sequence[Raster], hidden: float
) -> tuple[int, int] | None:
    """A tile's corner on the group's grid. None if it is off it, or would hide too much."""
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
            smaller = min(np.prod(tile.shape[:2]) for tile in (raster, rasters[number]))
            parts = (
                tile.with_nan().cropped(*map(slice, low - at, high - at))
                for tile, at in ((raster, corner), (rasters[number], other))
            )
            if (high - low).prod() > hidden * smaller and _differ(*parts):
                return None
    return corner


def _differ(first: Raster, second: Raster) -> bool:
    height, width, bands = first.shape
    strips = chunks(height, max(1, _COMPARED_AT_ONCE // (width * bands)))
    return any((np.abs(first.read(rows) - second.read(rows)) > 0).any() for rows in strips)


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
