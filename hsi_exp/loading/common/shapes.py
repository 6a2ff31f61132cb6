"""Polygons, lines and points with attributes, and their drawing on an image's grid."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hsi_exp.data.colors import Color
from hsi_exp.data.georeference import Georeference, checked_crs, offline
from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.common.classes import Classes, read_classes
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

    def classes(self, wanted: str | None, setting: str, optional: bool = False) -> Classes:
        """The classes in the attribute `wanted`, or a usual one. If `optional`, none is needed."""
        keys = list(self.attributes)
        chosen = wanted or usual_label(keys)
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
        classes = read_classes(self.path, self.attributes, chosen)
        if wanted is None and len(keys) > 1:
            classes.notes.insert(0, f"Took the classes from {chosen}; {setting} changes that.")
        if missing := np.count_nonzero(np.isnan(classes.ids)):
            classes.notes.append(f"Left out {missing} features that have no class.")
        return classes

    def require_grid(self, grid: Georeference | None) -> None:
        if self.pixel_shape is None and (grid is None or (self.crs and not grid.crs)):
            raise UserError(
                f"{self.path} holds places on a map, but the image has no coordinate system to "
                "find them in. Give the labels as an image on the same grid."
            )

    def draw(self, classes: Classes, shape: tuple[int, ...], grid: Georeference | None) -> Raster:
        """A pixel takes the class of the polygon over its centre. Where classes overlap, none."""
        import shapely
        from rasterio.features import rasterize

        require_memory(24 * shape[0] * shape[1], "Drawing the labels", "Train on a crop.")
        placed, notes = self._in_pixels(shape, grid)
        parts, owners = shapely.get_parts(placed, return_index=True)
        ids, frame = classes.ids[owners], shapely.box(0, 0, shape[1], shape[0])
        near = np.isfinite(ids) & shapely.intersects(shapely.envelope(parts), frame)
        # Drawn in the order of their ids and then in reverse, only overlapping classes differ.
        order = np.flatnonzero(near)[np.argsort(ids[near], kind="stable")]
        features, beneath = np.zeros((2, *shape[:2]), np.int32)
        if len(order):
            with offline():
                rasterize(zip(parts[order], order + 1, strict=True), out=features)
                rasterize(zip(parts[order[::-1]], order[::-1] + 1, strict=True), out=beneath)
        id_of = np.append(np.nan, ids)
        labels = id_of[features]
        contested = (features > 0) & (labels != id_of[beneath])
        if contested.any():
            labels[contested], features[contested] = np.nan, 0
            notes.append(f"{contested.sum():,} pixels lie in polygons of two classes: unlabelled.")
        raster = classes.raster(self.path, labels)
        raster.notes += [*self.notes, *notes]
        raster.georeference, raster.features = grid, features
        raster.class_colors = {
            i: self.colors[n] for i, n in classes.names.items() if n in self.colors
        }
        lines = (getattr(part, "exterior", part) for part in parts[near])
        raster.outlines = list(
            zip(ids[near].astype(int).tolist(), map(shapely.get_coordinates, lines), strict=True)
        )
        return raster

    def extent(self) -> str:
        import shapely

        west, south, east, north = shapely.total_bounds(self.geometries)
        system = str(Georeference(self.crs, (1, 0, 0, 0, 1, 0))).split(",")[0]
        return f"{system}, from ({west:.10g}, {south:.10g}) to ({east:.10g}, {north:.10g})"

    def _in_pixels(
        self, shape: tuple[int, ...], grid: Georeference | None
    ) -> tuple[np.ndarray, list[str]]:
        import shapely

        if self.pixel_shape is not None:
            if self.pixel_shape not in ((), shape[:2]):
                raise UserError(
                    f"{self.path} was drawn on an image of {self.pixel_shape[0]} x "
                    f"{self.pixel_shape[1]} pixels, and this one has {shape[0]} x {shape[1]}."
                )
            return self.geometries, []
        assert grid is not None

        def converted(crs: str | None) -> np.ndarray:
            # A point that the image's projection cannot hold is put far outside it.
            return np.asarray(
                shapely.transform(
                    self.geometries, lambda xy: np.nan_to_num(grid.pixels_of(xy, crs), nan=-1e9)
                )
            )

        placed = converted(self.crs)
        if self.crs is not None:
            return placed, []
        inside = shapely.intersects(shapely.envelope(placed), shapely.box(0, 0, shape[1], shape[0]))
        in_degrees = np.abs(shapely.total_bounds(self.geometries)).max() <= 360
        taken = "the image's"
        if in_degrees and grid.crs and not inside.any():
            placed, taken = converted(checked_crs(LONGITUDE_LATITUDE, "")), "longitude and latitude"
        return placed, [
            f"{self.path.name} names no CRS: took {taken}; dataset.labels_crs changes that."
        ]
