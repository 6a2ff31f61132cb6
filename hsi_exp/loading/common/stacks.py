"""Rasters that are bands of one cube, or tiles of one image."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsi_exp.loading.common.raster import Raster, reading


def stacked(layers: Sequence[Raster]) -> Raster:
    """One cube of the bands of rasters on one grid. It has the first one's path and place."""
    layers, nodata = _one_nodata(layers)
    ends = np.cumsum([layer.shape[2] for layer in layers]).tolist()
    dtype = np.result_type(*(layer.dtype for layer in layers))
    height, width, _ = layers[0].shape

    def window(rows: slice, columns: slice) -> np.ndarray:
        cube = np.empty((len(range(height)[rows]), len(range(width)[columns]), ends[-1]), dtype)
        for layer, end in zip(layers, ends, strict=True):
            with reading(layer.path):
                cube[:, :, end - layer.shape[2] : end] = layer.window(rows, columns)
        return cube

    def joined(name: str, default: float | None = None) -> list | None:
        owns = [getattr(layer, name) for layer in layers]
        if default is None and any(own is None for own in owns):
            return None
        pairs = zip(owns, layers, strict=True)
        return [
            v
            for own, r in pairs
            for v in np.resize(np.array(default if own is None else own), r.shape[2])
        ]

    wavelengths, names = joined("wavelengths"), joined("band_names")
    given = [name for name in names or () if name]
    return replace(
        layers[0],
        shape=(height, width, ends[-1]),
        dtype=dtype,
        window=window,
        nodata=nodata,
        wavelengths=None if wavelengths is None else np.array(wavelengths),
        band_names=list(map(str, names)) if names and len(set(given)) == len(given) else None,
        gains=np.array(joined("gains", 1)),
        offsets=np.array(joined("offsets", 0)),
        alpha=None,
        decoded=any(layer.decoded for layer in layers),
        bad_bands=[
            end - r.shape[2] + b for r, end in zip(layers, ends, strict=True) for b in r.bad_bands
        ],
        sidecars=[path for layer in layers for path in (layer.path, *layer.sidecars)],
        notes=list(dict.fromkeys(note for layer in layers for note in layer.notes)),
    )


def mosaic(tiles: Sequence[Raster], corners: Sequence[tuple[int, int]]) -> Raster:
    """Rasters with the same bands, each beginning at its (row, column). Gaps are NaN.

    Where they overlap, a pixel comes whole from the first in which it is most complete.
    """
    tiles = [tile.with_nan() for tile in tiles]
    dtype, bands = np.result_type(*(tile.dtype for tile in tiles)), tiles[0].shape[2]
    height, width = np.max([np.add(c, t.shape[:2]) for t, c in zip(tiles, corners, strict=True)], 0)
    bad = sorted({band for tile in tiles for band in tile.bad_bands})
    good = ~np.isin(np.arange(bands), bad)

    def merit(spectra: np.ndarray) -> np.ndarray:
        """The same value in every band is likely to be a border that is not tagged as one."""
        spectra = spectra[:, good]
        varies = (spectra != spectra[:, :1]).any(axis=1) if good.sum() > 1 else spectra.any(axis=1)
        return np.asarray(2 * np.isfinite(spectra).sum(axis=1) + varies)

    def window(rows: slice, columns: slice) -> np.ndarray:
        down, across = range(height)[rows], range(width)[columns]
        cube = np.full((len(down), len(across), bands), np.nan, dtype)
        covered = np.zeros(cube.shape[:2], bool)
        for tile, (top, left) in zip(tiles, corners, strict=True):
            own_rows, our_rows = _overlap(top, tile.shape[0], down)
            own_columns, our_columns = _overlap(left, tile.shape[1], across)
            if (place := cube[our_rows, our_columns]).size:
                with reading(tile.path):
                    values = tile.window(own_rows, own_columns)
                kept = covered[our_rows, our_columns].copy()
                kept[kept.copy()] = merit(place[kept]) >= merit(values[kept])
                np.copyto(place, values, where=~kept[:, :, None])
                covered[our_rows, our_columns] = True
        return cube

    grid = tiles[0].georeference
    return replace(
        tiles[0],
        shape=(int(height), int(width), bands),
        dtype=dtype,
        window=window,
        georeference=grid and grid.window(-corners[0][0], -corners[0][1]),
        control={},
        bad_bands=bad,
        sidecars=[path for tile in tiles for path in (tile.path, *tile.sidecars)],
        notes=list(dict.fromkeys(note for tile in tiles for note in tile.notes)),
    )


def with_bands(raster: Raster, bands: Sequence[int]) -> Raster:
    """Only these bands, in this order."""
    order, names = list(bands), raster.band_names
    wavelengths, gains, offsets = (
        None if values is None else np.resize(values, raster.shape[2])[order]
        for values in (raster.wavelengths, raster.gains, raster.offsets)
    )
    return replace(
        raster,
        shape=(raster.shape[0], raster.shape[1], len(order)),
        window=lambda rows, columns: raster.window(rows, columns)[:, :, order],
        wavelengths=wavelengths,
        band_names=names and [names[band] for band in order],
        gains=gains,
        offsets=offsets,
        alpha=order.index(raster.alpha) if raster.alpha in order else None,
        bad_bands=[new for new, old in enumerate(order) if old in raster.bad_bands],
    )


def _overlap(start: int, length: int, wanted: range) -> tuple[slice, slice]:
    """The part of a span that is wanted, counted from its own start and from that of `wanted`."""
    first = max(start, wanted.start)
    last = max(first, min(start + length, wanted.stop))
    return slice(first - start, last - start), slice(first - wanted.start, last - wanted.start)


def _one_nodata(layers: Sequence[Raster]) -> tuple[list[Raster], float | None]:
    """A shared 0 would have to be in every band of the cube, and each layer's own must hold."""
    alike = len({(str(layer.nodata), layer.dtype) for layer in layers}) == 1
    if alike and (layers[0].nodata != 0 or len(layers) == 1):
        return list(layers), layers[0].nodata
    return [layer.with_nan() for layer in layers], None
