"""The x and y coordinates of a NetCDF variable, by the CF conventions."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.formats.arrays.encoding import with_encoding
from hsi_exp.loading.formats.arrays.files import StoredArray

#: What a coordinate's name, `axis`, `standard_name` or `units` may be.
_SIGNS = {
    "y": r"y|r?lat|(grid_)?latitude|northing|projection_y_\w*coordinate|degrees?[_ ]?n(orth)?",
    "x": r"x|r?lon|long|(grid_)?longitude|easting|projection_x_\w*coordinate|degrees?[_ ]?e(ast)?",
}
_METRES = {
    r"m|met(er|re)s?": 1,
    r"km|kilomet(er|re)s?": 1000,
    r"ft|f(oo|ee)t": 0.3048,
    r"us[_ ]survey[_ ]f(oo|ee)t": 1200 / 3937,
}
_UNEVEN_SHARE = 0.1


@dataclass(frozen=True)
class Axis:
    """The array's axis `number`, with its pixels' centres. Storage moved them by `rounding`."""

    number: int
    centres: np.ndarray
    rounding: float
    units: str
    is_longitude: bool

    @property
    def metres(self) -> float | None:
        """The length of its unit, if that is a length."""
        multiple = re.fullmatch(r"(\d+\.?\d*) *(\D+)", self.units)
        count, unit = (float(multiple[1]), multiple[2]) if multiple else (1, self.units)
        return next((count * m for name, m in _METRES.items() if re.fullmatch(name, unit)), None)

    def line(self) -> tuple[float, float] | None:
        """The first centre and the step, fitted to all centres. None if they are uneven."""
        places = np.arange(len(self.centres)) - (len(self.centres) - 1) / 2
        middle = self.centres.mean()
        step = places @ (self.centres - middle) / (places @ places)
        error = np.abs(middle + places * step - self.centres).max()
        even = step and error <= _UNEVEN_SHARE * abs(step) + self.rounding
        return (float(middle + places[0] * step), float(step)) if even else None

    def in_units_of(self, crs: str | None) -> "Axis":
        """In the unit of a projected system; without a system, lengths are in metres."""
        from rasterio.crs import CRS

        system = CRS.from_wkt(crs) if crs else CRS()
        if crs and not system.is_projected:
            return self
        # A geostationary satellite gives the angles of its view.
        metres = system.to_dict().get("h") if self.units.startswith("rad") else self.metres
        if not metres:
            return self
        factor = metres / (system.linear_units_factor[1] if crs else 1)
        return replace(self, centres=self.centres * factor, rounding=self.rounding * factor)

    def around_greenwich(self) -> tuple["Axis", np.ndarray | None]:
        """Longitudes that begin between -180 and 180; for a whole globe, its columns' new order."""
        line = self.line()
        if not self.is_longitude or line is None:
            return self, None
        step, centres = line[1], self.centres - 360 * ((self.centres.min() + 180) // 360)
        circle, first = round(360 / step), int(np.searchsorted(centres, 180))
        if not 0 < circle <= len(centres) or first >= circle:
            return replace(self, centres=centres), None
        order = np.roll(np.arange(circle), -first)
        return replace(self, centres=centres[order] - 360 * (order >= first)), order


def find_axis(array: StoredArray, arrays: dict[str, StoredArray], kind: str) -> Axis | None:
    """The array's x or y, from a variable that is named as one of its axes or lies along it."""
    dimensions = array.dimensions
    if "grid_mapping" in array.attributes and not any(dimensions):
        dimensions = (*dimensions[:-2], "y", "x")  # The order that the conventions recommend.
    for number, dimension in enumerate(dimensions):
        along = [name for name, own in arrays.items() if own.dimensions == (dimension,)]
        for name in (dimension, *along) if dimension else ():
            if name in arrays and arrays[name].shape == array.shape[number : number + 1]:
                said = (arrays[name].attributes.get(k) for k in ("axis", "standard_name", "units"))
                words = [str(word or "").strip().lower() for word in (name.split("/")[-1], *said)]
                if any(re.fullmatch(_SIGNS[kind], word) for word in words):
                    return _read_axis(number, arrays[name], kind, words)
    return None


def _read_axis(number: int, variable: StoredArray, kind: str, words: list[str]) -> Axis | None:
    name, _, standard_name, units = words
    if variable.shape[0] < 2:
        return None
    # Limits are left aside: files with longitudes up to 360 often keep a range of -180 to 180.
    packing = {key: own for key, own in variable.attributes.items() if not key.startswith("valid")}
    raster = with_encoding(Raster.of_array(Path(name), variable.whole()), packing)
    stored = raster.read().ravel()
    gain = 1 if raster.gains is None else float(raster.gains[0])
    centres = stored.astype(float) * gain + (0 if raster.offsets is None else raster.offsets[0])
    rounding = float(raster.gains is not None)
    if stored.dtype.kind == "f":
        rounding = float(np.spacing(np.abs(stored).max()))
    rotated = name == "rlon" or standard_name == "grid_longitude"
    named = name.startswith("lon") or standard_name == "longitude"
    is_longitude = kind == "x" and not rotated and (named or units.startswith("degree"))
    if is_longitude and np.abs(np.diff(centres)).max() > 180:
        centres = np.unwrap(centres, period=360)
    # Rounding as coarse as a pixel would excuse any gap.
    rounding = min(rounding * abs(gain), np.ptp(centres) / len(centres) / 2)
    return Axis(number, centres, rounding, units, is_longitude)
