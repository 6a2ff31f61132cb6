"""What an array's attributes say of its values: their sign, their scale, and which are missing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hsi_exp.loading.common.raster import Raster

_NODATA = ("_fillvalue", "nodata", "data_ignore_value", "missing_value")
_LIMITS = ("valid_range", "valid_min", "valid_max")

Numbers = Mapping[str, np.ndarray]


def with_encoding(raster: Raster, attributes: Mapping[str, Any]) -> Raster:
    """By the CF conventions. One missing value is the raster's no-data, and others become NaN."""
    numbers = {key: value for key, value in attributes.items() if not isinstance(value, str)}
    gains = numbers.get("scale_factor")
    if gains is not None and "data_ignore_value" in numbers and gains.min() > 1:
        gains = 1 / gains  # NEON's factor divides, where CF's multiplies.
    raster = replace(raster, gains=gains, offsets=numbers.get("add_offset"))
    meant = _meant_type(raster.dtype, attributes.get("_unsigned"), numbers)
    if meant != raster.dtype:
        numbers |= {
            key: numbers[key].astype(np.int64).astype(meant)
            for key in (*_NODATA, *_LIMITS)
            if key in numbers and numbers[key].dtype.kind in "iu"
        }
    fills = [float(fill) for key in _NODATA for fill in numbers.get(key, ())]
    raster.nodata = fills[0] if fills else None
    return _masked(_as_type(raster, meant), fills, *_valid_range(raster, numbers))


def plain_encoding(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Only the scale and one no-data value, which is what models before format 3 learnt from."""
    fills = [key for key in _NODATA if not isinstance(attributes.get(key, ""), str)]
    kept = {key: own for key, own in attributes.items() if key not in ("_unsigned", *_LIMITS)}
    return kept | dict.fromkeys(fills, attributes[fills[0]][:1]) if fills else kept


def unpacked(raster: Raster) -> Raster:
    """Labels with their scale applied. A value within one stored step of a whole number is it."""
    gain, offset = _packing(raster)
    if (gain, offset) == (1, 0):
        return raster

    def window(rows: slice, columns: slice) -> np.ndarray:
        stored = raster.window(rows, columns)
        values = np.where(stored == raster.nodata, np.nan, stored.astype(float) * gain + offset)
        return np.where(abs(values - values.round()) < 0.9 * abs(gain), values.round(), values)

    floats = np.dtype(float)
    return replace(raster, window=window, dtype=floats, nodata=None, gains=None, offsets=None)


def _packing(raster: Raster) -> tuple[float, float]:
    return (
        1 if raster.gains is None else float(raster.gains[0]),
        0 if raster.offsets is None else float(raster.offsets[0]),
    )


def _meant_type(stored: np.dtype, unsigned: object, numbers: Numbers) -> np.dtype:
    """Classic NetCDF has only signed integers. Older files mark unsigned bytes by their range."""
    said = str(unsigned).strip().lower()
    top = numbers.get("valid_range", numbers.get("valid_max", np.zeros(1)))
    by_range = stored == np.int8 and top.dtype.kind in "iu" and top.min() >= 0 and top.max() > 127
    kind = {"true": "u", "false": "i"}.get(said, "u" if by_range else stored.kind)
    differs = stored.kind in "iu" and kind != stored.kind
    return np.dtype(f"{kind}{stored.itemsize}") if differs else stored


def _as_type(raster: Raster, dtype: np.dtype) -> Raster:
    if dtype == raster.dtype:
        return raster
    return replace(
        raster, dtype=dtype, decoded=True, window=lambda *area: raster.window(*area).astype(dtype)
    )


def _valid_range(raster: Raster, numbers: Numbers) -> tuple[float, float]:
    """In stored values. Limits of packed integers that are written as floats may be unpacked."""
    both = numbers.get("valid_range", np.zeros(0))
    low = both[0] if len(both) == 2 else numbers.get("valid_min", [-np.inf])[0]
    high = both[1] if len(both) == 2 else numbers.get("valid_max", [np.inf])[0]
    gain, offset = _packing(raster)
    as_floats = any(numbers[key].dtype.kind == "f" for key in _LIMITS if key in numbers)
    if as_floats and raster.dtype.kind in "iu" and gain and (gain, offset) != (1, 0):
        ends = np.sort((np.array([low, high], float) - offset) / gain).round()
        if np.abs(ends[np.isfinite(ends)]).max(initial=0) <= 256**raster.dtype.itemsize:
            low, high = ends
    return (float(low), float(high)) if low < high else (-np.inf, np.inf)


def _masked(raster: Raster, fills: list[float], low: float, high: float) -> Raster:
    others = [fill for fill in fills if fill != raster.nodata and not np.isnan(fill)]
    whole = np.iinfo(raster.dtype) if raster.dtype.kind in "iu" else None
    least, most = (whole.min, whole.max) if whole else (-np.inf, np.inf)
    if not others and low <= least and high >= most:
        return raster
    dtype = np.result_type(raster.dtype, np.float32)
    with np.errstate(over="ignore"):
        marks, limits = np.array(others).astype(dtype), np.array([low, high]).astype(dtype)

    def window(rows: slice, columns: slice) -> np.ndarray:
        values = raster.window(rows, columns).astype(dtype)
        values[np.isin(values, marks) | (values < limits[0]) | (values > limits[1])] = np.nan
        return values

    return replace(raster, window=window, dtype=dtype, decoded=True)
