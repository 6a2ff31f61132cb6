"""Any raster of class ids, read in strips: its classes, their areas, and the class at a point."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hsi_exp.data.georeference import Georeference, checked_crs
from hsi_exp.errors import UserError, check_integer
from hsi_exp.loading.common.classes import LARGEST_ID
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import LARGEST_VALUE, Raster, reading
from hsi_exp.loading.common.stacks import with_bands
from hsi_exp.loading.formats.arrays.container import Container
from hsi_exp.loading.formats.tables import TextTable
from hsi_exp.loading.labels import Unlabelled, check_class_count, read_label_map
from hsi_exp.loading.opening import open_file
from hsi_exp.maps.pixel_areas import PixelAreas
from hsi_exp.runtime.files import PathLike, user_path

_STRIP_PIXELS = 2**21
_NO_CLASS = re.compile(r"unclassified|unlabell?ed|no[ _-]?data", re.I)
_USUAL_FILLS = (0, 255, 65535)
#: Without georeferencing, x counts columns and y counts rows from the top left corner, as in GDAL.
_PIXEL_GRID = Georeference(None, (1, 0, 0, 0, 1, 0))


class ClassMap:
    """A class raster. `pixels`, `areas` (in `unit`) and `names` have its classes, by rising id."""

    def __init__(self, raster: Raster, unlabelled: Unlabelled = None) -> None:
        self._raster = raster
        self.path, self.shape = raster.path, raster.shape[:2]
        self.grid = raster.georeference or _PIXEL_GRID
        self.crs = self.grid.crs
        self.colors = raster.class_colors
        self._fills = [i for i, name in raster.class_names.items() if _NO_CLASS.fullmatch(name)]
        if unlabelled is not None:
            listed = np.ravel(np.array(unlabelled, object)).tolist()
            for fill in listed:
                check_integer("unlabelled", fill, -LARGEST_ID - 1, 2**32)
            self._fills = [*self._fills, *listed] if listed else []
        self.pixel_areas = PixelAreas.of(raster.georeference, self.shape)
        self.unit = self.pixel_areas.unit
        self.pixels, self.areas = self._measured()
        #: The names that the file gives, also to classes that no pixel has.
        self.legend = {i: name for i, name in raster.class_names.items() if i not in self._fills}
        self.names = {i: self.legend.get(i) or f"Class {i}" for i in self.pixels}
        self.notes = [*raster.notes, self.pixel_areas.note]
        if unlabelled is None:
            self.notes += [
                f"{i} counts as a class. If it means no data, set unlabelled={i}."
                for i in self.pixels
                if (i < 0 or i in _USUAL_FILLS) and i not in self.legend
            ]

    @classmethod
    def open(
        cls,
        path: PathLike,
        unlabelled: Unlabelled = None,
        nodata: float | None = None,
        key: str | None = None,
    ) -> "ClassMap":
        """`nodata` replaces the file's no-data value, and `key` names one of a file's arrays.

        `unlabelled` lists further values that are no class. Nor is a value named unclassified,
        unless the list is empty.
        """
        raster = _one_band(user_path(path), key)
        if ReadOptions(nodata=nodata).nodata is not None:
            raster = replace(raster, nodata=nodata)
        return cls(raster, unlabelled)

    def strips(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each strip's first row, its ids, and which of its pixels have a class."""
        for top in range(0, self.shape[0], self._strip_height):
            yield top, *self._strip(top)

    def classes_at(
        self, x: ArrayLike, y: ArrayLike, crs: str | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's id, whether it lies on the map, and whether its pixel has a class.

        The points are in `crs`, by default the map's. One without a class has the id 0.
        """
        points = np.column_stack([np.asarray(x, float), np.asarray(y, float)])
        system = checked_crs(crs, "The points' coordinate system") if crs else None
        places = np.floor(self.grid.pixels_of(points, system))
        on_map = np.asarray(((places >= 0) & (places < self.shape[::-1])).all(axis=1))
        columns, rows = np.where(on_map[:, None], places, 0).astype(int).T
        ids, has_class = np.zeros(len(points), np.int64), np.zeros(len(points), bool)
        tops = rows - rows % self._strip_height
        for top in np.unique(tops[on_map]).tolist():
            own = on_map & (tops == top)
            pixels = rows[own] - top, columns[own]
            ids[own], has_class[own] = (layer[pixels] for layer in self._strip(top))
        return ids, on_map, has_class

    @property
    def _strip_height(self) -> int:
        return max(1, _STRIP_PIXELS // self.shape[1])

    def _strip(self, top: int) -> tuple[np.ndarray, np.ndarray]:
        rows = slice(top, min(top + self._strip_height, self.shape[0]))
        values = self._raster.read(rows)[:, :, 0]
        has_class = ~np.isin(values, self._fills)
        with np.errstate(over="ignore"):
            if self._raster.nodata is not None:
                has_class &= values != self._raster.nodata
            if values.dtype.kind == "f":
                has_class &= np.abs(values) < LARGEST_VALUE
        values = np.where(has_class, values, 0)
        if values.dtype.kind == "f" and (fractions := values[values != values.round()]).size:
            raise UserError(
                f"{self.path} has fractions, such as {fractions[0]:g}, and class ids are whole "
                "numbers. If it is a resampled map, resample it again with nearest neighbour."
            )
        if max(int(values.max()), -int(values.min())) > LARGEST_ID:
            raise UserError(
                f"{self.path} has class ids beyond ±{LARGEST_ID:,}. Renumber them, or set "
                "nodata=VALUE if they mean no data."
            )
        return values.astype(np.int64), has_class

    def _measured(self) -> tuple[dict[int, int], dict[int, float]]:
        pixels: Counter[int] = Counter()
        areas: dict[int, float] = {}
        each = self.pixel_areas.each
        for top, ids, has_class in self.strips():
            found = ids[has_class]
            present, counts = np.unique(found, return_counts=True)
            pixels.update(dict(zip(present.tolist(), counts.tolist(), strict=True)))
            check_class_count(self.path, len(pixels))
            if each is None:
                weights = self.pixel_areas.in_rows(top, *ids.shape)[has_class]
                sums = np.bincount(np.searchsorted(present, found), weights)
                for i, area in zip(present.tolist(), sums.tolist(), strict=True):
                    areas[i] = areas.get(i, 0) + area
        if not pixels:
            raise UserError(f"No pixel of {self.path} has a class. Check its no-data value.")
        ordered = dict(sorted(pixels.items()))
        return ordered, {i: areas[i] if each is None else n * each for i, n in ordered.items()}


def _one_band(path: PathLike, key: str | None) -> Raster:
    source = open_file(path, "map")
    if isinstance(source, Container):
        source = source.map(key, "map_key", [], ())
    elif isinstance(source, TextTable):
        with reading(source.path):
            source = source.as_map(source.cells(None, key))
    if not isinstance(source, Raster):
        raise UserError(f"{path} holds shapes, and a raster of classes is needed. Rasterize it.")
    bands, transparent = source.shape[2], source.alpha is not None
    if bands == 2 and transparent:
        return with_bands(source, [0])
    if bands in (3, 4) and (source.dtype == np.uint8 or transparent):
        # Colours are numbered over the whole picture, so it cannot be read in strips.
        labels = read_label_map(source, 0)
        return replace(
            Raster.of_array(source.path, labels.ids),
            nodata=0,
            georeference=source.georeference,
            class_names=labels.names,
            class_colors=labels.colors,
            notes=labels.notes,
        )
    if bands != 1:
        raise UserError(f"{path} has {bands} bands, and a map has one. Name the map of classes.")
    return source
