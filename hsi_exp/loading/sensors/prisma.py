"""PRISMA Level-2D. Levels 2B and 2C have the same layout, and no map grid."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.data.georeference import Georeference, checked_crs
from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.common.stacks import stacked, with_bands
from hsi_exp.loading.formats.arrays.container import Container
from hsi_exp.loading.formats.arrays.files import hdf5_arrays
from hsi_exp.loading.sensors.product import Product, Quality, one_of

_FIELDS = "HDFEOS/SWATHS/PRS_L{}_HCO/Data Fields"
_LEVELS = {"2D": "surface reflectance", "2C": "surface reflectance", "2B": "surface radiance"}
_DETECTORS = ("VNIR", "SWIR")
_PIXEL_METRES = 30.0
#: Invalid at Level-1, and saturated. Code 2, a negative reflectance, is usual over water.
_ERRORS = (1, 3)
#: Bands in which the air absorbs are flagged nearly everywhere, so a few must not mask a pixel.
_FLAGGED_SHARE = 0.25


def recognises(path: Path) -> bool:
    if path.suffix.lower() not in (".he5", ".h5", ".hdf5"):
        return False
    import h5py

    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r") as file:
        is_scaled = any(name.startswith("L2Scale") for name in file.attrs)
        return is_scaled and any(_FIELDS.format(level) in file for level in _LEVELS)


def open_product(path: Path) -> Product:
    if product := array_product(path, None):
        return product
    raise UserError(f"{path} has neither a VNIR_Cube nor a SWIR_Cube. Download it again.")


def array_product(path: Path, key: str | None) -> Product | None:
    """Both cubes, or the one that `key` names."""
    arrays, about = hdf5_arrays(path, matlab=False)
    file = Container(path, arrays, False, about)
    names = {f"{_FIELDS.format(lv)}/{own}_Cube": (lv, own) for lv in _LEVELS for own in _DETECTORS}
    chosen = [name for name in names if name in arrays and (key or name).lstrip("/") == name]
    if not chosen:
        return None
    level = names[chosen[0]][0]
    cube = stacked([_cube(file, name, names[name][1]) for name in chosen])
    assert cube.wavelengths is not None
    order = [int(b) for b in np.argsort(cube.wavelengths, kind="stable") if b not in cube.bad_bands]
    image = replace(
        with_bands(cube, order), georeference=_place(about, cube) if level == "2D" else None
    )
    remarks = ["The bands are in order of wavelength."]
    if len(chosen) > 1:
        remarks.append("Where VNIR and SWIR overlap, the bands of both are kept.")
    if cube.bad_bands:
        remarks.append(f"Left out {len(cube.bad_bands)} bands that were not recorded.")
    if image.georeference is None:
        remarks.append("It is not on a map grid, so labels must be on its rows and columns.")
    quality = []
    matrices = [name.replace("_Cube", "_PIXEL_L2_ERR_MATRIX") for name in chosen]
    if all(name in arrays for name in matrices):
        errors = stacked([file.image(name, "bands_middle", None, set()) for name in matrices])
        cause = f"invalid or saturated in over {_FLAGGED_SHARE:.0%} of the bands"
        flagged = _flagged(with_bands(errors, order))
        quality.append(Quality("PIXEL_L2_ERR_MATRIX", flagged, {cause: one_of(1)}))
    remarks.append("The product has no cloud mask.")
    return Product(f"PRISMA L{level} {_LEVELS[level]}", image, quality, remarks)


def _cube(file: Container, name: str, detector: str) -> Raster:
    """It is stored as rows, bands and columns, from the longest wavelength down."""
    about, own = file.metadata or {}, detector.lower()
    raster = file.image(name, "bands_middle", None, set())
    centres = np.asarray(about.get(f"list_cw_{own}", ()), float)
    ends = [float(about[k][0]) for k in (f"l2scale{own}min", f"l2scale{own}max") if k in about]
    if len(centres) != raster.shape[2] or len(ends) != 2:
        raise UserError(
            f"{file.path} lacks the L2Scale attributes of its {detector} cube, or a wavelength for "
            "each band. Download it again, or set metadata=ignore."
        )
    unused = (centres == 0) | (about.get(f"list_cw_{own}_flags", 1) == 0)
    return replace(
        raster,
        wavelengths=centres,
        gains=np.array([(ends[1] - ends[0]) / 65535]),
        offsets=np.array(ends[:1]),
        nodata=0,
        bad_bands=np.flatnonzero(unused).tolist(),
        axes=None,
        notes=[],
    )


def _place(about: dict[str, Any], cube: Raster) -> Georeference | None:
    keys = ("epsg_code", "product_ulcorner_easting", "product_ulcorner_northing")
    if not all(key in about for key in keys):
        return None
    code, left, top = (float(np.ravel(about[key])[0]) for key in keys)
    # The corners are the centres of pixels, unless they lie the image's whole width apart.
    span = float(about.get("product_lrcorner_easting", [left])[0]) - left
    half = 0 if abs(span / _PIXEL_METRES - cube.shape[1]) < 0.25 else _PIXEL_METRES / 2
    crs = checked_crs(int(code), f"The EPSG code of {cube.path}")
    return Georeference(crs, (_PIXEL_METRES, 0.0, left - half, 0.0, -_PIXEL_METRES, top + half))


def _flagged(errors: Raster) -> Raster:
    def window(rows: slice, columns: slice) -> np.ndarray:
        wrong = np.isin(errors.window(rows, columns), _ERRORS)
        return np.asarray(wrong.mean(axis=2, keepdims=True) > _FLAGGED_SHARE)

    shape = (errors.shape[0], errors.shape[1], 1)
    return Raster(path=errors.path, shape=shape, dtype=np.dtype(bool), window=window)
