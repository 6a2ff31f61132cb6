"""A file's scale and offset, which turn its stored values into physical ones."""

from dataclasses import replace

import numpy as np

from hsi_exp.loading.common.raster import Raster


def scale_of(raster: Raster) -> tuple[np.ndarray, np.ndarray] | None:
    """Each band's gain and offset, if the file declares any."""
    ones = np.ones(raster.shape[2])
    gains = ones if raster.gains is None else ones * raster.gains
    offsets = 0 * ones if raster.offsets is None else ones * raster.offsets
    return (gains, offsets) if (gains != 1).any() or offsets.any() else None


def natural_unit(raster: Raster) -> float:
    """The gain that all bands share, else 1. Such a gain changes no spectrum's shape."""
    gains, offsets = scale_of(raster) or (np.ones(1), np.zeros(1))
    return float(gains[0]) if np.ptp(gains) == 0 and not offsets.any() else 1.0


def in_units(raster: Raster, unit: float | None) -> Raster:
    """With values that are multiples of the physical `unit`; with None, as they are stored.

    An image without a scale is taken to hold physical values.
    """
    if raster.unit == unit:
        return raster
    ones = np.ones(raster.shape[2])
    stored = scale_of(raster) or (ones, 0 * ones)
    (gains, offsets), (new_gains, new_offsets) = (
        stored if own is None else (own * ones, 0 * ones) for own in (raster.unit, unit)
    )
    factors, shifts = gains / new_gains, (offsets - new_offsets) / new_gains
    if (factors == 1).all() and not shifts.any():
        return replace(raster, unit=unit)
    plain = raster.with_nan()

    def window(rows: slice, columns: slice) -> np.ndarray:
        values = plain.window(rows, columns)
        for row in values:  # Each is computed in float64 and rounded once.
            row[:] = row * factors + shifts
        return values

    return replace(plain, window=window, unit=unit)


def in_one_unit(rasters: list[Raster], units: str | None, notes: list[str]) -> list[Raster]:
    """The rasters with their scales applied, as far as is needed to make them comparable."""
    scaled = [raster for raster in rasters if scale_of(raster)]
    if units == "stored" or not scaled:
        return rasters
    naturals = set(map(natural_unit, rasters))
    unit = naturals.pop() if len(naturals) == 1 and units is None else 1.0
    if unit == 1 and not all(raster.from_product for raster in scaled):
        notes.append("Applied the file's scale and offset; dataset.units=stored would not.")
    if len(scaled) < len(rasters):
        notes.append("Only some images have a scale: the others are taken to hold physical values.")
    return [in_units(raster, unit) for raster in rasters]
