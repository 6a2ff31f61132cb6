"""Coordinate systems and grids, through GDAL."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.errors import UserError

_IDENTITY = (1, 0, 0, 0, 1, 0)
_PIXEL_TOLERANCE = 0.05
_CACHE_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Georeference:
    """Where an image lies: WKT (if known) and the affine coefficients a, b, c, d, e, f."""

    crs: str | None
    transform: tuple[float, ...]

    @property
    def matrix(self) -> np.ndarray:
        """It takes (column, row, 1) to (x, y, 1)."""
        return np.reshape([*self.transform, 0, 0, 1], (3, 3)).astype(float)

    def window(self, top: float, left: float, scale: float = 1) -> "Georeference":
        """The grid that begins at this row and column, with pixels `scale` times as large."""
        moved = self.matrix @ [[scale, 0, left], [0, scale, top], [0, 0, 1]]
        return Georeference(self.crs, tuple(moved[:2].ravel().tolist()))

    def pixels_of(self, points: np.ndarray, crs: str | None) -> np.ndarray:
        """The (column, row) of (n, 2) points in `crs`; NaN where they have none."""
        if not same_system(crs, self.crs):
            with offline():
                points = _transformed(points, crs, self.crs)
        points = np.where(np.isfinite(points), points, np.nan)
        return np.asarray((points - self.matrix[:2, 2]) @ np.linalg.inv(self.matrix[:2, :2]).T)

    def outline_on(self, shape: tuple[int, ...], other: "Georeference") -> np.ndarray:
        """Points across an image of this shape, as (column, row) on the other grid."""
        columns, rows = np.meshgrid(*(np.linspace(0, side, 21) for side in shape[1::-1]))
        points = np.column_stack([columns.ravel(), rows.ravel(), np.ones(rows.size)])
        return other.pixels_of(points @ self.matrix[:2].T, self.crs)

    def __str__(self) -> str:
        from rasterio.crs import CRS

        a, b, x, d, e, y = self.transform
        system = "unknown CRS"
        if self.crs:
            code = CRS.from_wkt(self.crs).to_epsg()
            system = f"EPSG:{code}" if code else re.findall(r'"([^"]*)"', self.crs)[0]
        turned = f", rotated by {np.degrees(np.arctan2(d, a)):.6g}°" if b or d else ""
        size = f"{np.hypot(a, d):.8g} x {np.hypot(b, e):.8g}"
        return f"{system}, origin ({x:.10g}, {y:.10g}), pixels of {size}{turned}"


def _transformed(points: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
    """One point outside a projection fails the whole call, so a failed call is halved."""
    from rasterio.crs import CRS
    from rasterio.warp import transform

    systems = CRS.from_user_input(source), CRS.from_user_input(target)
    moved, pending = np.full(points.shape, np.nan), [np.arange(len(points))]
    while pending:
        some = pending.pop()
        try:
            moved[some] = np.transpose(transform(*systems, *points[some].T))
        except Exception as error:  # GDAL's errors are private classes.
            if "Cannot find coordinate operations" in str(error):
                break
            pending += np.array_split(some, 2) if len(some) > 1 else []
    return moved


def georeference_of(dataset: Any) -> Georeference | None:
    """Where an open rasterio dataset lies. A local or arbitrary system counts as unknown."""
    transform = tuple(float(value) for value in tuple(dataset.transform)[:6])
    known = dataset.crs and (dataset.crs.is_projected or dataset.crs.is_geographic)
    known = known and dataset.driver != "LAN"  # GDAL makes one up for these.
    if transform == _IDENTITY or dataset.transform.is_degenerate:
        return None
    if not known and np.allclose(np.abs(transform), _IDENTITY, atol=0.5):
        return None
    return Georeference(dataset.crs.to_wkt() if known else None, transform)


@contextmanager
def offline() -> Iterator[None]:
    """GDAL with a small cache, and with neither it nor PROJ allowed to fetch anything."""
    import rasterio

    # PROJ reads its switch once, and conda turns it on.
    os.environ["PROJ_NETWORK"] = "OFF"
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, CPL_VSIL_CURL_ALLOWED_FILENAME="none"):
        yield


@cache
def same_system(first: str | None, second: str | None) -> bool:
    """Whether coordinates need no conversion. An unknown system is taken to be the other."""
    from rasterio.crs import CRS

    if not first or not second or first == second:
        return True
    one, two = CRS.from_user_input(first), CRS.from_user_input(second)
    return bool(one == two or (one.to_epsg() or 0) == two.to_epsg())


def checked_crs(written: object, what: str) -> str:
    """The CRS as WKT. Only a code or a definition is taken, since GDAL would fetch a URL."""
    from rasterio.crs import CRS

    text = f"EPSG:{written}" if str(written).isdigit() else str(written).strip()
    with suppress(ValueError):
        if re.match(r"(EPSG|OGC|ESRI):|urn:ogc:|\+proj=|[A-Z_]+\[", text, re.I):
            return str(CRS.from_user_input(text).to_wkt())
    raise UserError(f"{what} is {text[:80]!r}. Use a name such as EPSG:32633.")


def offset_on(
    grid: Georeference, shape: tuple[int, ...], other: Georeference
) -> tuple[int, int] | None:
    """The row and column of `other` at which this image begins, if their pixels coincide."""
    if not same_system(grid.crs, other.crs):
        return None
    corners = np.array([[0, shape[1], 0], [0, 0, shape[0]], [1, 1, 1]])
    shifts = (np.linalg.solve(other.matrix, grid.matrix @ corners) - corners)[:2]
    left, top = whole = np.round(shifts[:, 0])
    coincide = np.abs(shifts - whole[:, None]).max() <= _PIXEL_TOLERANCE
    return (int(top), int(left)) if coincide else None


def same_place(first: Georeference, second: Georeference, shape: tuple[int, ...]) -> bool:
    """Whether the systems agree, and the corners to a small part of a pixel."""
    return offset_on(first, shape, second) == (0, 0)


@contextmanager
def opened(name: Path | str, driver: str) -> Iterator[Any]:
    """A rasterio dataset. Only one driver is tried, since others could reach other hosts."""
    import rasterio

    with offline(), rasterio.open(name, driver=driver) as dataset:
        yield dataset


def control_of(dataset: Any) -> dict[str, Any]:
    """What rasterio needs to give a new file the same control points and RPCs."""
    import rasterio

    points, crs = dataset.gcps
    control = {"gcps": points, "crs": crs or rasterio.CRS()} if points else {}
    return control | ({"rpcs": dataset.rpcs} if dataset.rpcs else {})
