"""NetCDF variables on a map grid, by the CF conventions.

GDAL supplies the coordinate system. It swaps x and y when they are stored in that order, and drops
the grid when they lack attributes, so the axes come from the coordinate variables here.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsi_exp.data.georeference import Georeference, checked_crs, opened
from hsi_exp.loading.common.naming import band_like, natural_order
from hsi_exp.loading.common.raster import EVERYTHING, Raster
from hsi_exp.loading.common.stacks import stacked
from hsi_exp.loading.formats.arrays.coordinates import Axis, find_axis
from hsi_exp.loading.formats.arrays.encoding import plain_encoding, with_encoding
from hsi_exp.loading.formats.arrays.files import StoredArray

#: The name of the cube that variables such as B2, B3 and B4 make together.
BANDS = "bands"
_FARTHEST_ORIGIN = 1e8


def on_map_grids(path: Path, arrays: dict[str, StoredArray], plain: bool) -> dict[str, StoredArray]:
    """The same arrays. Those with x and y coordinates get their raster, which is north up."""
    if plain:
        arrays = {
            name: replace(a, attributes=plain_encoding(a.attributes)) if len(a.shape) > 1 else a
            for name, a in arrays.items()
        }
    arrays = {name: _gridded(path, name, arrays) for name in arrays}
    maps = {name: a.raster for name, a in arrays.items() if a.raster and a.raster.shape[2] == 1}
    names = sorted(maps, key=natural_order)
    names = [name for name, is_band in zip(names, band_like(names), strict=True) if is_band]
    if len(names) > 1 and len({maps[name].shape for name in names}) == 1:
        cube = stacked([replace(maps[name], band_names=[name]) for name in names])
        cube.notes.append(f"Read the variables {', '.join(names)} as bands.")
        arrays[BANDS] = _as_array(cube)
    return arrays


def _as_array(raster: Raster) -> StoredArray:
    return StoredArray(raster.shape, raster.dtype, lambda i: raster.window(*i[:2]), raster=raster)


def _gridded(path: Path, name: str, arrays: dict[str, StoredArray]) -> StoredArray:
    array = arrays[name]
    if len(array.shape) < 2:
        return array
    y, x = (find_axis(array, arrays, kind) for kind in "yx")
    if y is None or x is None or y.number == x.number:
        return array
    down, across, height = y.number, x.number, len(y.centres)
    bands = math.prod(array.shape) // (height * len(x.centres))
    rising = y.centres[-1] > y.centres[0]
    crs = _crs(path, name, arrays, x) or (checked_crs(4326, "The CRS") if x.is_longitude else None)
    x, order = x.in_units_of(crs).around_greenwich()
    y = replace(y, centres=y.centres[:: -1 if rising else 1]).in_units_of(crs)

    def window(rows: slice, columns: slice) -> np.ndarray:
        index, wanted = [EVERYTHING] * len(array.shape), range(height)[rows]
        index[down] = slice(height - wanted.stop, height - wanted.start) if rising else rows
        index[across] = columns if order is None else EVERYTHING
        values = np.moveaxis(array.read(tuple(index)), (down, across), (0, 1))
        values = values if order is None else values[:, order[columns]]
        return (values[::-1] if rising else values).reshape(*values.shape[:2], bands)

    shape = (height, len(x.centres), bands)
    raster = Raster(path=path, shape=shape, dtype=array.dtype, window=window)
    if (columns := x.line()) and (rows := y.line()):
        (left, dx), (top, dy) = columns, rows
        raster.georeference = Georeference(crs, (dx, 0.0, left - dx / 2, 0.0, dy, top - dy / 2))
    else:
        raster.notes.append(
            f"The coordinates in {path.name} are unevenly spaced, so it has no georeferencing. "
            "gdalwarp can put it on a map grid."
        )
    if rising:
        raster.notes.append("The rows are stored from south to north, and were turned north up.")
    if order is not None:
        raster.notes.append("The columns were put in order from 180° west to 180° east.")
    return replace(_as_array(with_encoding(raster, array.attributes)), attributes=array.attributes)


def _crs(path: Path, name: str, arrays: dict[str, StoredArray], x: Axis) -> str | None:
    if "grid_mapping" not in arrays[name].attributes:
        return None
    mapping = arrays.get(str(arrays[name].attributes["grid_mapping"]).split(":")[0])
    for key in ("crs_wkt", "spatial_ref"):
        if mapping and key in mapping.attributes:
            return checked_crs(mapping.attributes[key], f"The CRS of {path}")
    variable = f"/{name}" if "/" in name else name
    with opened(f'NETCDF:"{path}":{variable}', "netCDF") as dataset:
        crs = dataset.crs
    if not crs:
        return None
    # CF gives the false origin in the coordinates' unit. GDAL takes it as metres, as some files do.
    terms = crs.to_dict()
    origin = {key: terms[key] * (x.metres or 1) for key in ("x_0", "y_0") if terms.get(key)}
    moved = terms.get("units") == "m" and terms | origin != terms
    if moved and max(map(abs, origin.values())) < _FARTHEST_ORIGIN:
        crs = crs.from_dict(terms | origin)
    return str(crs.to_wkt())
