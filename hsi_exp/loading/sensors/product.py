"""What a sensor's module gives for one product. `registry` says what such a module holds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import EVERYTHING, Raster
from hsi_exp.loading.common.stacks import stacked
from hsi_exp.loading.opening import open_file
from hsi_exp.loading.regrid import resampled

#: Sentinel-2's files are compressed in tiles of this many rows, and Landsat's in a quarter of it.
_BLOCK_ROWS = 1024

#: Takes a quality layer's (rows, columns) whole numbers, and is true where a pixel is masked.
Test = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Quality:
    """A layer of one band, on the image's grid or any other, and a test for each cause.

    A pixel is counted under the first cause that it has.
    """

    name: str
    layer: Raster
    causes: Mapping[str, Test]


@dataclass(frozen=True)
class Product:
    """`image` has the stored values, with wavelengths, gains, offsets, no-data and place.

    Its path's stem names the scene. `title` is like "Landsat 8 surface reflectance", and `remarks`
    are whole sentences for the product's note.
    """

    title: str
    image: Raster
    quality: Sequence[Quality] = ()
    remarks: Sequence[str] = field(default_factory=list)


def bit(*numbers: int) -> Test:
    """True where any of these bits, counted from 0, is set."""
    return lambda values: values & sum(1 << number for number in numbers) != 0


def one_of(*codes: int) -> Test:
    return lambda values: np.isin(values, codes)


def open_layer(path: Path) -> Raster:
    """One of a product's raster files."""
    opened = open_file(path, alpha="band")
    if not isinstance(opened, Raster):
        raise UserError(f"{path} is not a raster. Download the product again.")
    return opened


def as_band(raster: Raster, name: str, nanometres: float, gain: float, offset: float) -> Raster:
    """A band file with what its metadata says. A stored 0 is no data."""
    return replace(
        in_blocks(raster),
        band_names=[name],
        wavelengths=np.array([nanometres], float),
        gains=np.array([gain]),
        offsets=np.array([offset]),
        nodata=0,
    )


def in_blocks(raster: Raster) -> Raster:
    """Keeps the last blocks of rows, or each thin strip of a map would decode its tiles anew."""

    @lru_cache(maxsize=2)
    def block(number: int) -> np.ndarray:
        top = number * _BLOCK_ROWS
        return raster.window(slice(top, min(top + _BLOCK_ROWS, raster.shape[0])), EVERYTHING)

    def window(rows: slice, columns: slice) -> np.ndarray:
        down, across = range(raster.shape[0])[rows], range(raster.shape[1])[columns]
        if not 0 < len(down) < _BLOCK_ROWS or 2 * len(across) < raster.shape[1]:
            return raster.window(rows, columns)
        tops = range(down.start - down.start % _BLOCK_ROWS, down.stop, _BLOCK_ROWS)
        return np.concatenate(
            [
                block(top // _BLOCK_ROWS)[max(0, down.start - top) : down.stop - top, columns]
                for top in tops
            ]
        )

    return replace(raster, window=window)


def on_finest_grid(bands: Sequence[Raster], path: Path) -> Raster:
    """One cube, in which a pixel is missing if any band lacks it."""
    finest = max(bands, key=lambda band: band.shape[0] * band.shape[1])
    return replace(stacked([on_grid_of(band.with_nan(), finest) for band in bands]), path=path)


def on_grid_of(raster: Raster, like: Raster) -> Raster:
    """By nearest neighbour, and NaN where it does not reach."""
    own, grid = raster.georeference, like.georeference
    if raster.shape[:2] == like.shape[:2] and (own == grid or not (own and grid)):
        return raster
    if not (own and grid):
        raise UserError(
            f"{raster.path} is {raster.shape[0]} x {raster.shape[1]}, and {like.path.name} is "
            f"{like.shape[0]} x {like.shape[1]}. They need one grid, or both a CRS."
        )
    return resampled(raster, like)
