"""Bad bands and invalid pixels, settled once so that no method has to."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import LARGEST_VALUE, Raster
from hsi_exp.loading.sensors.flags import flag_name
from hsi_exp.loading.units import scale_of
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.threads import chunks

BandList = Sequence[int | str] | str | int

_USUAL_FILLS = (0, 255, -999, -9999, -32767, -32768, 32767, 65535)
_SAMPLED_PIXELS = 5000
_PATCHY_SHARE = 0.1
_BORDER_SHARE = 0.1
_SCALE_GAP = 20
_SIDES = (np.s_[:1], np.s_[-1:], np.s_[:, :1], np.s_[:, -1:])


def parse_bands(bands: BandList | None, count: int) -> list[int]:
    """Indices from 0, for band numbers from 1 such as [1, "104-108"]."""
    items = [] if bands is None else [bands] if isinstance(bands, str | int | float) else bands
    indices: list[int] = []
    for item in ",".join(map(str, items)).split(",") if len(items) else []:
        match = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= count:
            raise UserError(
                f"drop_bands has '{item}'. Bands are numbered from 1 to {count}; "
                "give numbers or ranges, as in [1,2,104-108]."
            )
        indices += range(first - 1, last)
    return indices


def describe_bands(indices: Iterable[int]) -> str:
    """Indices from 0 as band numbers from 1, such as "1, 104-108"."""
    numbers = np.array(sorted(indices)) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else str(r[0]) for r in runs if len(r))


def _missing(values: np.ndarray, nodata: float | None) -> np.ndarray:
    if values.dtype.kind != "f":
        return np.zeros(values.shape, bool) if nodata is None else np.asarray(values == nodata)
    with np.errstate(over="ignore"):
        missing = ~(np.abs(values) < values.dtype.type(LARGEST_VALUE))
        return missing if nodata is None else missing | (values == values.dtype.type(nodata))


def _row_chunks(cube: np.ndarray) -> list[slice]:
    return chunks(len(cube), max(1, 2**22 // cube[0].size))


def missing_shares(cube: np.ndarray, nodata: float | None) -> np.ndarray:
    """For each band, the share of pixels that are NaN or no-data."""
    counts = sum(_missing(cube[rows], nodata).sum(axis=(0, 1)) for rows in _row_chunks(cube))
    return np.asarray(counts / (cube.shape[0] * cube.shape[1]))


def kept_bands(
    raster: Raster, cube: np.ndarray, drop: BandList | None
) -> tuple[np.ndarray, list[str]]:
    """The bands to use, and a note for each reason that the others went."""
    missing = missing_shares(cube, raster.nodata)
    names = raster.band_names
    reasons = {
        "as asked": parse_bands(drop, len(missing)),
        "of transparency, which mask the others": [] if raster.alpha is None else [raster.alpha],
        "of quality flags": [b for b in raster.bad_bands if names and flag_name(names[b])],
        "marked bad in the header": raster.bad_bands,
        "that hold only NaN or no-data": np.flatnonzero(missing == 1).tolist(),
    }
    kept, notes = set(range(len(missing))), []
    for reason, bands in reasons.items():
        if dropped := kept.intersection(bands):
            notes.append(f"Dropped {len(dropped)} bands {reason}: {describe_bands(dropped)}.")
            kept -= dropped
    if not kept:
        raise UserError(f"{raster.path} has no usable band. {' '.join(notes)}")
    used = np.array(sorted(kept))
    # One band's zero spoils no pixel.
    missing = missing_shares(cube, None) if raster.nodata == 0 else missing
    return used, notes + _patchy_bands(used, missing[used])


def _patchy_bands(bands: np.ndarray, missing: np.ndarray) -> list[str]:
    patchy = bands[missing - missing.min() > _PATCHY_SHARE * (1 - missing.min())]
    note = (
        "Some bands lack many pixels that the others have, which makes those pixels invalid. "
        "To keep the pixels, add to dataset.drop_bands:"
    )
    return [f"{note} [{describe_bands(patchy).replace(' ', '')}]"] if len(patchy) else []


def clean(
    cube: np.ndarray, bands: np.ndarray, nodata: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The cube with only `bands` and 0 at invalid pixels, and the valid mask. Reuses `cube`.

    One missing band spoils a pixel. But 0 is also a real reflectance, so a no-data value of 0
    must be in every band.
    """
    if not np.array_equal(bands, np.arange(cube.shape[2])):
        cube = cube.take(bands, axis=2)
    valid = np.empty(cube.shape[:2], bool)
    for rows in _row_chunks(cube):
        valid[rows] = ~_missing(cube[rows], nodata or None).any(axis=2)
        if nodata == 0:
            valid[rows] &= cube[rows].any(axis=2)
    cube[~valid] = 0
    return cube, valid


def _sampled(cube: np.ndarray, valid: np.ndarray) -> np.ndarray:
    pixels = np.flatnonzero(valid)
    return cube.reshape(-1, cube.shape[2])[pixels[:: 1 + len(pixels) // _SAMPLED_PIXELS]].astype(
        float
    )


def typical_level(cube: np.ndarray, valid: np.ndarray) -> float:
    """The median size of the values, which tells reflectance from counts. 0 if there are none."""
    values = np.abs(_sampled(cube, valid))
    return float(np.median(values[values > 0])) if values.any() else 0.0


def suspected_fill(
    cube: np.ndarray, valid: np.ndarray, raster: Raster, bands: np.ndarray
) -> list[str]:
    """A note if valid pixels hold one value in every band: a usual no-data value, or a border's.

    The cube has the `bands` of the raster. Values are named as the file stores them.
    """
    rim = np.concatenate([_sampled(cube[side], valid[side]) for side in _SIDES])
    spectra = np.concatenate([rim, _sampled(cube, valid)])
    if raster.unit and (scale := scale_of(raster)):
        spectra = (spectra * raster.unit - scale[1][bands]) / scale[0][bands]
        whole = spectra.round()
        spectra = np.where(np.abs(spectra - whole) < 0.05, whole, spectra)
    flat = np.where((spectra == spectra[:, :1]).all(axis=1), spectra[:, 0], np.nan)
    values, counts = np.unique(flat[: len(rim)], return_counts=True)
    borders = values[np.isfinite(values) & (counts > _BORDER_SHARE * len(rim))].tolist()
    if len(bands) == 1:
        fills = [value for value in borders if value in _USUAL_FILLS]
    else:
        fills = [fill for fill in _USUAL_FILLS if fill in flat]
        fills += borders if raster.has_positions and min(cube.shape[:2]) > 2 else []
    return [
        f"Some pixels are {text} in every band. If that means no data, set dataset.nodata={text}"
        for text in dict.fromkeys(f"{fill:.9g}" for fill in fills)
    ]


def partial_zeros(cube: np.ndarray, valid: np.ndarray, nodata: float | None) -> list[str]:
    """A note of the pixels that are kept although some of their bands hold a no-data value of 0."""
    if nodata != 0:
        return []
    count = sum(
        np.count_nonzero(valid[rows] & ~cube[rows].all(axis=2)) for rows in _row_chunks(cube)
    )
    note = f"Kept {count:,} pixels that are 0, the no-data value, in only some bands of the file."
    return [note] if count else []


def unlike_scales(cube: np.ndarray, valid: np.ndarray, names: Sequence[object]) -> list[str]:
    """A note if the bands fall into two sets, of which one varies far more than the other."""
    spreads = _sampled(cube, valid).std(axis=0) if valid.any() else np.zeros(0)
    order = [band for band in np.argsort(spreads) if spreads[band] > 0]
    steps = spreads[order[1:]] / spreads[order[:-1]]
    if not len(steps) or steps.max() < _SCALE_GAP:
        return []
    cut = int(steps.argmax()) + 1
    small, large = (abridged([names[b] for b in sorted(own)]) for own in (order[:cut], order[cut:]))
    return [
        f"The bands are on very different scales: {large} vary at least {steps.max():,.0f} times "
        f"as much as {small}. Methods that do not scale each band will all but ignore the latter."
    ]


def telltale_bands(spectra: np.ndarray, labels: np.ndarray) -> list[int]:
    """The bands in which a few values each belong to one class, as if they were made of labels."""
    if len(np.unique(labels)) < 2:
        return []
    order = np.argsort(spectra.T, axis=1)
    new_value = np.diff(np.take_along_axis(spectra.T, order, axis=1), axis=1) != 0
    mixed = (np.diff(labels[order], axis=1) != 0) & ~new_value
    few = new_value.sum(axis=1) < max(
        len(labels) / 20, min(len(labels) / 3, len(np.unique(labels)))
    )
    return list(np.flatnonzero(few & ~mixed.any(axis=1)))
