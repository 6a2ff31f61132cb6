"""What the arrays and attributes beside a cube say of it, as in EMIT, NEON and PRISMA files."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from hsi_exp.data.georeference import Georeference, checked_crs
from hsi_exp.loading.common.envi_map import envi_georeference
from hsi_exp.loading.common.naming import leaf
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.formats.arrays.container import Container
from hsi_exp.loading.formats.arrays.files import StoredArray

_WAVELENGTHS = re.compile(
    r"(cent(er|re|ral)_?)?wave_?lengths?(_?(nm|um))?|wl|wvl|waves?|list_cw_\w+"
)


class Product:
    """The metadata of one file of arrays."""

    def __init__(self, file: Container) -> None:
        self._arrays, self._metadata = file.arrays, file.metadata or {}

    def wavelength_lists(self, name: str) -> Iterator[np.ndarray]:
        """Every list that may hold the wavelengths of the cube `name`, its own first."""
        arrays = self._arrays.items()
        vectors = {leaf(key): a for key, a in arrays if max(a.shape, default=0) == np.prod(a.shape)}
        for source in (self._arrays[name].attributes, vectors, self._metadata):
            for key, value in source.items():
                # PRISMA has one list for each of its cubes, and names the cube in it.
                ours = not key.startswith("list_cw_") or key[8:] in name.lower()
                if _WAVELENGTHS.fullmatch(key) and ours:
                    with suppress(ValueError):
                        yield _numbers(value)

    def describe(self, name: str, raster: Raster) -> None:
        """Give the raster of the cube `name` its wavelengths, bad bands and place."""
        bands, lists = raster.shape[2], list(self.wavelength_lists(name))
        raster.wavelengths = next((own for own in lists if len(own) == bands), None)
        if raster.wavelengths is not None:
            raster.bad_bands = np.flatnonzero(raster.wavelengths == 0).tolist()
        elif lists and bands > 1:
            raster.notes.append(f"Left out {len(lists[0])} wavelengths: there are {bands} bands.")
        for key, array in self._arrays.items():
            if leaf(key) in ("good_wavelengths", "bbl") and np.prod(array.shape) == bands:
                raster.bad_bands = np.flatnonzero(_numbers(array) == 0).tolist()
        if raster.georeference is None and "map_info" in self._metadata:
            raster.georeference = self._place(raster)
        latitudes = [key for key in self._arrays if leaf(key) in ("lat", "latitude")]
        swath = [key for key in latitudes if len(self._arrays[key].shape) == 2]
        if raster.georeference is None and swath:
            raster.notes.append(
                f"The image is not on a map grid: {swath[0]} gives each pixel a place of its own. "
                "Labels must be on its rows and columns, and its maps have no georeferencing."
            )

    def _place(self, raster: Raster) -> Georeference | None:
        grid, notes = envi_georeference({"map info": str(self._metadata["map_info"]).strip("{} ")})
        codes = [a.whole() for key, a in self._arrays.items() if leaf(key) == "epsg_code"]
        code = np.ravel(self._metadata.get("epsg_code", codes))
        if grid is None or not len(code):
            raster.notes += notes
            return grid
        return Georeference(checked_crs(code[0], f"The EPSG code of {raster.path}"), grid.transform)


def _numbers(value: Any) -> np.ndarray:
    if isinstance(value, str):
        return np.array(re.split(r"[\s,;]+", value.strip("{}[] ")), float)
    return np.ravel(value.whole() if isinstance(value, StoredArray) else value).astype(float)
