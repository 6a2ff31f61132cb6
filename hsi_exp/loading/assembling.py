"""Step 6: read the pixels, and assemble the Scene."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.common.naming import band_key, plain
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.labels import LabelMap
from hsi_exp.loading.units import scale_of
from hsi_exp.loading.validity import (
    BandList,
    clean,
    describe_bands,
    kept_bands,
    partial_zeros,
    suspected_fill,
    telltale_bands,
    unlike_scales,
)
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.notes import progress_bar

_SAMPLED_LABELS = 1500

ClassNames = Mapping[Any, str] | Sequence[str] | None


def assemble(
    raster: Raster,
    label_map: LabelMap,
    drop_bands: BandList | None = None,
    keep_classes: Sequence[int | str] | None = None,
    class_names: ClassNames = None,
) -> Scene:
    """Read the pixels, drop what is bad, and name the classes."""
    with progress_bar(f"Reading {raster.path.name}", 1, not raster.in_memory):
        cube = raster.read()
    if cube.dtype.kind == "f" and raster.notes and np.isnan(np.fmax.reduce(cube, axis=None)):
        raise UserError(f"No pixel of {raster.path} is left. {' '.join(raster.notes)}")
    bands, band_notes = kept_bands(raster, cube, _numbered(drop_bands, raster.band_names))
    cube, valid = clean(cube, bands, raster.nodata)
    notes = raster.notes + band_notes + suspected_fill(cube, valid, raster, bands)
    notes += label_map.notes_on(valid)
    if not valid.any():
        raise UserError(
            f"Every pixel of {raster.path} has NaN or no-data in some band. "
            + " ".join(["Set dataset.drop_bands, or correct dataset.nodata.", *band_notes])
        )
    labels = label_map.ids
    if not valid.all():
        lost = np.count_nonzero(~valid & (labels != label_map.unlabelled))
        notes.append(f"{np.count_nonzero(~valid):,} pixels are invalid, {lost:,} of them labelled.")
    ids, labelled = label_map.class_ids, valid & label_map.marked
    band_names = raster.band_names and [raster.band_names[band] for band in bands]
    titles = [(band_names and band_names[n]) or f"band {b + 1}" for n, b in enumerate(bands)]
    notes += partial_zeros(cube, valid, raster.nodata) + unlike_scales(cube, valid, titles)
    scale = scale_of(raster)
    pixels = np.nonzero(labelled)
    some = tuple(axis[:: 1 + len(axis) // _SAMPLED_LABELS] for axis in pixels)
    if telltale := telltale_bands(cube[some], labels[some]):
        listed = abridged([(band_names and band_names[b]) or bands[b] + 1 for b in telltale])
        notes.append(
            f"Band {listed} predicts the class exactly. If it is no measurement, the accuracy is "
            f"false: set dataset.drop_bands=[{describe_bands(bands[telltale]).replace(' ', '')}]"
        )
    names = {i: f"Class {i}" for i in ids} | label_map.names | _given_names(class_names, ids)
    if lost_classes := [names[i] for i in np.setdiff1d(ids, labels[labelled]).tolist()]:
        notes.append(f"Only on invalid pixels, and so left out: {abridged(lost_classes)}.")
    return Scene(
        name=raster.path.stem,
        cube=cube,
        labels=labels,
        valid=valid,
        class_names=names,
        bands=bands,
        file_bands=raster.shape[2],
        wavelengths=None if raster.wavelengths is None else raster.wavelengths[bands],
        unlabelled=label_map.unlabelled,
        class_colors=label_map.colors,
        georeference=raster.georeference,
        has_positions=raster.has_positions,
        notes=tuple(dict.fromkeys(notes)),
        band_names=band_names,
        scale=scale and (scale[0][bands], scale[1][bands]),
        unit=raster.unit,
        groups=label_map.features,
        groups_are_polygons=label_map.features is not None,
        numbered_here=label_map.numbered_here,
        outlines=tuple(label_map.outlines),
    ).with_classes(keep_classes)


def _numbered(bands: BandList | None, names: Sequence[str] | None) -> BandList | None:
    """With a number in the place of each name. B2 also names B02 and SR_B2."""
    if bands is None or not names:
        return bands
    numbers: list[int | str] = []
    for item in map(str, np.ravel(np.array(bands, object))):
        for part in [item] if item in names else item.split(","):
            if re.fullmatch(r"[\d\s.-]*", part):
                numbers.append(part)
                continue
            matches = (
                [number for number, name in enumerate(names, 1) if key(name) == key(part.strip())]
                for key in (str, plain, band_key)
            )
            if not (found := next(filter(None, matches), None)):
                raise unknown("band in dataset.drop_bands", part, names)
            numbers += found
    return numbers


def _given_names(names: ClassNames, ids: list[int]) -> dict[int, str]:
    if names is None:
        return {}
    if isinstance(names, Mapping):
        for key in names:
            if ids and str(key) not in map(str, ids):
                raise unknown("class id in dataset.class_names", key, ids)
        return {int(key): str(name) for key, name in names.items()}
    if isinstance(names, str) or not isinstance(names, Sequence) or len(names) != len(ids):
        raise UserError(f"dataset.class_names needs one name for each of the ids {ids}.")
    return dict(zip(ids, map(str, names), strict=True))
