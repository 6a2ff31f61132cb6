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
from hsi_exp.loading.formats.arrays.files import StoredArray, with_encoding

#: The name of the cube that variables such as B2, B3 and B4 make together.
BANDS = "bands"
_AXES = {
    "y": ("y", "lat", "latitude", "northing", "projection_y_coordinate"),
    "x": ("x", "lon", "longitude", "easting", "projection_x_coordinate"),
}


def on_map_grids(path: Path, arrays: dict[str, StoredArray]) -> dict[str, StoredArray]:
    """The same arrays. Those with x and y coordinates get their raster, which is north up."""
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
    found = [_axis(array, arrays, kind) for kind in "yx"]
    if found[0] is None or found[1] is None:
        return array
    (down, ys), (across, xs) = found[0], found[1]
    steps = [np.diff(values) for values in (ys, xs)]
    if any(not len(s) or not s.mean() or np.ptp(s) > 0.1 * abs(s.mean()) for s in steps):
        return array  # Uneven coordinates are no map grid.
    height, width, rising = len(ys), len(xs), ys[-1] > ys[0]
    bands = math.prod(array.shape) // (height * width)

    def window(rows: slice, columns: slice) -> np.ndarray:
        index, wanted = [EVERYTHING] * len(array.shape), range(height)[rows]
        index[down] = slice(height - wanted.stop, height - wanted.start) if rising else rows
        index[across] = columns
        values = np.moveaxis(array.read(tuple(index)), (down, across), (0, 1))
        return (values[::-1] if rising else values).reshape(*values.shape[:2], bands)

    dy, dx = abs(steps[0].mean()), steps[1].mean()
    transform = (dx, 0, xs[0] - dx / 2, 0, -dy, ys.max() + dy / 2)
    grid = Georeference(_crs(path, name, arrays, across), tuple(map(float, transform)))
    shape = (height, width, bands)
    raster = Raster(path=path, shape=shape, dtype=array.dtype, window=window, georeference=grid)
    if rising:
        raster.notes.append("The rows are stored from south to north, and were turned north up.")
    return replace(_as_array(with_encoding(raster, array.attributes)), attributes=array.attributes)


def _axis(
    array: StoredArray, arrays: dict[str, StoredArray], kind: str
) -> tuple[int, np.ndarray] | None:
    """Which of the array's axes is x or y, and its coordinates."""
    dimensions = array.dimensions
    if "grid_mapping" in array.attributes and not any(dimensions):
        dimensions = (*dimensions[:-2], "y", "x")  # The order that the conventions recommend.
    for number, name in enumerate(dimensions):
        if name in arrays and arrays[name].shape == array.shape[number : number + 1]:
            said = (arrays[name].attributes.get(key) for key in ("axis", "standard_name"))
            if any(str(word).lower() in _AXES[kind] for word in (name.rsplit("/")[-1], *said)):
                return number, arrays[name].whole().astype(float)
    return None


def _crs(path: Path, name: str, arrays: dict[str, StoredArray], across: int) -> str | None:
    array = arrays[name]
    mapping = arrays.get(str(array.attributes.get("grid_mapping")))
    for key in ("crs_wkt", "spatial_ref"):
        if mapping and key in mapping.attributes:
            return checked_crs(mapping.attributes[key], f"The CRS of {path}")
    if "grid_mapping" in array.attributes:
        variable = f"/{name}" if "/" in name else name
        with opened(f'NETCDF:"{path}":{variable}', "netCDF") as dataset:
            if dataset.crs:
                return str(dataset.crs.to_wkt())
    in_degrees = "".join(array.dimensions[across : across + 1]).lower().startswith("lon")
    return checked_crs("EPSG:4326", "The CRS") if in_degrees else None
