"""Label maps: whole-number class ids on the image's grid, and the value that means no label."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hsi_exp.data.readers.raster import Raster
from hsi_exp.data.scene import Color, Georeference
from hsi_exp.errors import UserError, check_integer
from hsi_exp.runtime.limits import MAX_CLASSES

Unlabelled = int | Sequence[int] | None

_LARGEST_ID = 2**31 - 1
_USUAL_FILLS = (255, 65535)


@dataclass
class LabelMap:
    ids: np.ndarray
    unlabelled: int = 0
    names: dict[int, str] = field(default_factory=dict)
    colors: dict[int, Color] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_label_map(raster: Raster, unlabelled: Unlabelled, zero_is_class: bool = False) -> LabelMap:
    """NaN and the file's no-data value always mean no label."""
    if raster.shape[2] != 1:
        raise UserError(f"{raster.path} has {raster.shape[2]} bands, and a label map has one.")
    values = raster.read()[:, :, 0]
    blank = ~np.isfinite(values)
    if raster.nodata is not None:
        blank |= values == raster.nodata
    present = np.unique(values[~blank]).astype(np.float64)
    _check_ids(raster, present)
    ids = [int(value) for value in present]
    notes: list[str] = []
    if unlabelled is None:
        fills = _guess_fills(raster, ids, zero_is_class, notes)
    else:
        listed = isinstance(unlabelled, Sequence) and not isinstance(unlabelled, str)
        fills = list(unlabelled) if listed else [unlabelled]  # type: ignore[arg-type, list-item]
        for fill in fills or [None]:  # type: ignore[list-item]
            check_integer("dataset.unlabelled", fill, -_LARGEST_ID, _LARGEST_ID)
    labels = np.where(blank, 0, values).astype(np.int64)
    labels[blank | np.isin(labels, fills)] = fills[0]
    classes = set(ids) - set(fills)
    return LabelMap(
        labels,
        int(fills[0]),
        {i: name for i, name in raster.class_names.items() if i in classes},
        {i: color for i, color in raster.class_colors.items() if i in classes},
        notes + raster.notes,
    )


def _check_ids(raster: Raster, present: np.ndarray) -> None:
    fractional = present[present != np.round(present)]
    if len(fractional):
        raise UserError(
            f"{raster.path} has fractional labels, such as {fractional[0]:g}. Class ids are whole "
            "numbers; if the map was resampled, do it again with nearest neighbour."
        )
    if len(present) > MAX_CLASSES + 1:
        raise UserError(
            f"{raster.path} has {len(present):,} distinct values, past the limit of "
            f"{MAX_CLASSES:,} classes. Is it a label map?"
        )
    if np.abs(present).max(initial=0) > _LARGEST_ID:
        raise UserError(f"{raster.path} has class ids beyond ±{_LARGEST_ID:,}. Renumber them.")


def _guess_fills(
    raster: Raster, ids: list[int], zero_is_class: bool, notes: list[str]
) -> list[int]:
    """0, unless the values say otherwise. Where they could mean two things, ask."""
    suspects = [i for i in ids if i < 0]
    suspects += [i for i in ids[-1:] if i in _USUAL_FILLS and i - 1 not in ids and len(ids) > 2]
    declared = raster.nodata is not None and raster.nodata != 0 and abs(raster.nodata) < _LARGEST_ID
    if zero_is_class and 0 in ids:
        return [i for i in suspects if i < 0] or [-1]
    if 0 in ids and suspects:
        other = suspects[0]
        raise UserError(
            f"{raster.path} holds both 0 and {other}, and either could mean unlabelled. Set "
            f"dataset.unlabelled=0, dataset.unlabelled={other} or dataset.unlabelled=[0,{other}]"
        )
    if suspects:
        notes.append(f"Took {suspects} as unlabelled; dataset.unlabelled changes that.")
    if 0 in ids and declared:
        notes.append(
            f"Took 0 as unlabelled, like the no-data value. If 0 is a class, set "
            f"dataset.unlabelled={raster.nodata:g}"
        )
    return suspects or [0]


def check_same_grid(
    labels: Raster, shape: tuple[int, ...], georeference: Georeference | None
) -> None:
    if labels.shape[:2] != shape[:2]:
        flipped = " It looks transposed." if labels.shape[1::-1] == shape[:2] else ""
        raise UserError(
            f"{labels.path} is {labels.shape[0]} x {labels.shape[1]}, and the image is "
            f"{shape[0]} x {shape[1]} (with {shape[2]} bands).{flipped} They must be on one grid."
        )
    if labels.georeference and georeference:
        from hsi_exp.data.readers.georeference import describe, same_place

        if not same_place(labels.georeference, georeference, shape):
            raise UserError(
                f"{labels.path} is on another grid than the image. "
                f"Labels: {describe(labels.georeference)}. Image: {describe(georeference)}. "
                "Warp the labels onto the image's grid with nearest neighbour."
            )
