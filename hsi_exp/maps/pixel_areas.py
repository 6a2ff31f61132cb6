"""The ground that each pixel of a grid covers."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from hsi_exp.data.georeference import Georeference

#: UTM stays within this well beyond its zone. Web Mercator exceeds it even at the equator.
_NEGLIGIBLE_DISTORTION = 0.006
_SQUARE_METRES_PER_HECTARE = 10_000
_WGS84_RADIUS, _WGS84_ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
_DEGREES = Georeference("EPSG:4326", (1, 0, 0, 0, 1, 0))
#: Two-point Gauss quadrature across a pixel, which is accurate even for pixels of many degrees.
_GAUSS_POINTS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
_STEP_IN_PIXELS = 0.02
_COARSE_LATTICE, _FINE_LATTICE = (9, 9), (513, 33)


@dataclass(frozen=True)
class PixelAreas:
    """Pixels have the area `each`, or else one interpolated between the pixels of a lattice."""

    unit: str
    note: str
    each: float | None = None
    #: The lattice's rows, its columns, and the area of each of its pixels.
    lattice: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, grid: Georeference | None, shape: tuple[int, ...]) -> "PixelAreas":
        from rasterio.crs import CRS

        if grid is None or grid.crs is None:
            return cls("pixels", "The map has no coordinate system, so areas are in pixels.", 1.0)
        system, coarse = CRS.from_wkt(grid.crs), _lattice(grid, shape, _COARSE_LATTICE)[2]
        if system.is_projected:
            a, b, _, d, e, _ = grid.transform
            metres = abs(a * e - b * d) * system.linear_units_factor[1] ** 2
            nominal = metres / _SQUARE_METRES_PER_HECTARE
            if not (np.abs(coarse / nominal - 1) > _NEGLIGIBLE_DISTORTION).any():
                said = f"A pixel counts as its nominal {nominal:.6g} ha"
                if np.isfinite(coarse).any():
                    worst = np.nanmax(np.abs(coarse / nominal - 1))
                    said += f", which is within {max(worst, 1e-4):.2%} of its true area"
                return cls("ha", f"{said}.", nominal)
        if np.isnan(coarse).all():
            said = "The map's coordinates are no place on Earth, so areas are in pixels."
            return cls("pixels", said, 1.0)
        rows, columns, areas = _lattice(grid, shape, _FINE_LATTICE)
        said = (
            f"Areas are measured on the ellipsoid, where a pixel covers {np.nanmin(areas):.6g} "
            f"to {np.nanmax(areas):.6g} ha."
        )
        return cls("ha", said, lattice=(rows, columns, _filled(areas)))

    def in_rows(self, top: int, height: int, width: int) -> np.ndarray:
        """The area of each pixel in `height` rows from `top`."""
        if self.lattice is None:
            return np.full((height, width), self.each)
        rows, columns, areas = self.lattice
        down = np.transpose([np.interp(np.arange(top, top + height), rows, own) for own in areas.T])
        return np.array([np.interp(np.arange(width), columns, own) for own in down])


def _lattice(
    grid: Georeference, shape: tuple[int, ...], most: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Evenly spread rows and columns, and their pixels' hectares; NaN for one off the Earth."""
    rows, columns = (
        np.unique(np.linspace(0, side - 1, count).round())
        for side, count in zip(shape[:2], most, strict=True)
    )
    corners = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    metres = np.zeros(len(corners))
    for within in product(_GAUSS_POINTS, repeat=2):
        across, down = (
            _in_space(grid, corners + within + step) - _in_space(grid, corners + within - step)
            for step in np.eye(2) * _STEP_IN_PIXELS / 2
        )
        metres += np.linalg.norm(np.cross(across, down), axis=1) / _STEP_IN_PIXELS**2 / 4
    return rows, columns, metres.reshape(len(rows), -1) / _SQUARE_METRES_PER_HECTARE


def _in_space(grid: Georeference, places: np.ndarray) -> np.ndarray:
    """Metres from the Earth's centre of each (column, row). Poles and the date line are no edge."""
    degrees = _DEGREES.pixels_of(places @ grid.matrix[:2, :2].T + grid.matrix[:2, 2], grid.crs)
    longitude, latitude = np.radians(np.where(np.abs(degrees[:, 1:]) <= 90, degrees, np.nan)).T
    radius = _WGS84_RADIUS / np.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = radius * np.cos(latitude)
    height = radius * (1 - _WGS84_ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])


def _filled(areas: np.ndarray) -> np.ndarray:
    """A lattice pixel beyond the edge of a world map takes its nearest neighbour's area."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(np.isnan(areas), return_distances=False, return_indices=True)
    return np.asarray(areas[tuple(nearest)])
