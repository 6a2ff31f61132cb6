"""Polygons, lines and points with attributes, and their drawing on an image's grid."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hsi_exp.data.colors import Color
from hsi_exp.data.georeference import Georeference, checked_crs, same_system
from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.common.classes import Classes, read_classes
from hsi_exp.loading.common.delimited import MISSING
from hsi_exp.loading.common.drawing import Drawing, Fate, draw_parts
from hsi_exp.loading.common.naming import is_bookkeeping, plain, usual_label
from hsi_exp.loading.common.raster import Raster
from hsi_exp.runtime.limits import require_memory

LONGITUDE_LATITUDE = "OGC:CRS84"


@dataclass(eq=False)
class Shapes:
    """Shapely geometries, each with a text in every attribute. `crs` is None if it is unknown."""

    path: Path
    geometries: np.ndarray
    attributes: dict[str, list[str]]
    crs: str | None = None
    layer: str | None = None
    #: The (rows, columns) of the image that they were drawn on, if coordinates are its pixels.
    pixel_shape: tuple[int, ...] | None = None
    colors: dict[str, Color] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: How `crs` came about, if the file does not state it.
    crs_note: str | None = None
    #: Why the CRS that the file states cannot be used.
    crs_fault: str | None = None
    #: The attributes that are stored as real numbers.
    measured: tuple[str, ...] = ()

    @property
    def filled(self) -> dict[str, list[str]]:
        """The attributes in which some feature has a value."""
        items = self.attributes.items()
        return {key: own for key, own in items if any(v.lower() not in MISSING for v in own)}

    def with_crs(self, crs: str) -> "Shapes":
        """In the user's CRS, whatever the file states."""
        note = None
        if not self.crs_note and not same_system(self.crs, crs):
            note = (
                f"{self.path.name} is in {_system(self.crs)} by its own account, and "
                f"dataset.labels_crs replaced that with {_system(crs)}."
            )
        return replace(self, crs=crs, crs_note=note, crs_fault=None)

    def classes(self, wanted: str | None, setting: str, optional: bool = False) -> Classes:
        """The classes in the attribute `wanted`, or a usual one. If `optional`, none is needed."""
        keys = list(self.filled)
        chosen = wanted or usual_label(keys)
        meant = chosen or (None if optional else usual_label(list(self.attributes)))
        if meant in self.attributes and meant not in keys:
            others = f", or set {setting} to one of: {', '.join(keys)}" if keys else ""
            raise UserError(f"The column {meant} of {self.path} is empty. Fill it in{others}.")
        if chosen is None:
            named = [key for key in keys if plain(key) == "name"]
            telling = [key for key in keys if not is_bookkeeping(key)]
            if optional and not telling:
                return Classes(np.ones(len(self.geometries)))
            if len(keys) != 1 and not (named and named == telling):
                raise UserError(
                    f"Which attribute of {self.path} is the class? Set {setting} to one "
                    f"of: {', '.join(keys) or 'none'}."
                )
            chosen = (named or keys)[0]
        if chosen not in keys:
            raise unknown("class property", chosen, keys)
        classes = read_classes(self.path, self.filled, chosen, chosen not in self.measured)
        if wanted is None and (len(keys) > 1 or (not usual_label(keys) and is_bookkeeping(chosen))):
            classes.notes.insert(0, f"Took the classes from {chosen}; {setting} changes that.")
        return classes

    def require_grid(self, grid: Georeference | None) -> None:
        if self.crs_fault:
            raise UserError(f"{self.crs_fault} dataset.labels_crs sets it.")
        if self.pixel_shape is None and (grid is None or (self.crs and not grid.crs)):
            raise UserError(
                f"{self.path} holds places on a map, but the image has no coordinate system to "
                "find them in. Give the labels as an image on the same grid."
            )

    def draw(
        self, classes: Classes, shape: tuple[int, ...], grid: Georeference | None
    ) -> tuple[Raster, Drawing, np.ndarray]:
        """The labels, how their parts were drawn, and the feature that each part belongs to."""
        import shapely

        require_memory(36 * shape[0] * shape[1], "Drawing the labels", "Train on a crop.")
        parts, owners = shapely.get_parts(self.geometries, return_index=True)
        parts, lost, notes = self._in_pixels(parts, shape, grid)
        ids = classes.ids[owners]
        drawing = draw_parts(parts, ids, lost, shape)
        if drawing.contested:
            notes.append(
                f"{drawing.contested:,} pixels lie in polygons of two classes: unlabelled."
            )
        raster = classes.raster(self.path, np.append(np.nan, ids)[drawing.parts])
        raster.notes += [*self.notes, *notes]
        raster.georeference, raster.features = grid, drawing.parts
        near = drawing.fates < Fate.OUTSIDE
        raster.class_colors = {
            i: self.colors[n] for i, n in classes.names.items() if n in self.colors
        }
        lines = (getattr(part, "exterior", part) for part in parts[near])
        raster.outlines = list(
            zip(ids[near].astype(int).tolist(), map(shapely.get_coordinates, lines), strict=True)
        )
        return raster, drawing, owners

    def extent(self) -> str:
        import shapely

        west, south, east, north = shapely.total_bounds(self.geometries)
        corners = f"from ({west:.10g}, {south:.10g}) to ({east:.10g}, {north:.10g})"
        return f"{_system(self.crs)}, {corners}"

    def _in_pixels(
        self, parts: np.ndarray, shape: tuple[int, ...], grid: Georeference | None
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The parts in pixels, the indices of those that cannot be transformed, and notes."""
        import shapely

        if self.pixel_shape is not None:
            if self.pixel_shape not in ((), shape[:2]):
                raise UserError(
                    f"{self.path} was drawn on an image of {self.pixel_shape[0]} x "
                    f"{self.pixel_shape[1]} pixels, and this one has {shape[0]} x {shape[1]}."
                )
            return parts, np.empty(0, int), []
        assert grid is not None
        points, owners = shapely.get_coordinates(parts, return_index=True)

        def converted(crs: str | None) -> tuple[np.ndarray, np.ndarray]:
            pixels = grid.pixels_of(points, crs)
            lost = np.unique(owners[np.isnan(pixels).any(axis=1)])
            pixels[np.isin(owners, lost)] = -1
            return shapely.set_coordinates(parts.copy(), pixels), lost

        placed, lost = converted(self.crs)
        if self.crs is not None:
            return placed, lost, [self.crs_note] if self.crs_note else []
        inside = shapely.intersects(shapely.envelope(placed), shapely.box(0, 0, shape[1], shape[0]))
        taken = "the image's"
        if in_degrees(parts) and grid.crs and not inside.any():
            placed, lost = converted(checked_crs(LONGITUDE_LATITUDE, ""))
            taken = "longitude and latitude"
        note = f"{self.path.name} names no CRS: took {taken}; dataset.labels_crs changes that."
        return placed, lost, [note]


def in_degrees(geometries: np.ndarray) -> bool:
    """Whether most could be in longitude and latitude. A stray one does not decide."""
    import shapely

    return bool(np.mean(np.abs(shapely.bounds(geometries)).max(axis=1) <= 360) > 0.5)


def _system(crs: str | None) -> str:
    return str(Georeference(crs, (1, 0, 0, 0, 1, 0))).split(",")[0]
