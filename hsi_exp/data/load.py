"""From a user's files to a Scene."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hsi_exp.data.labels import LabelMap, Unlabelled, check_same_grid, read_label_map
from hsi_exp.data.readers.arrays import TEST_NAMES, TRAIN_NAMES, Container
from hsi_exp.data.readers.detect import open_file
from hsi_exp.data.readers.raster import Raster
from hsi_exp.data.scene import Scene
from hsi_exp.data.validity import BandList, clean, kept_bands
from hsi_exp.errors import UserError, unknown
from hsi_exp.runtime.files import PathLike

ClassNames = Mapping[Any, str] | Sequence[str] | None


def load_scene(
    image: PathLike,
    labels: PathLike | None = None,
    *,
    image_key: str | None = None,
    labels_key: str | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    unlabelled: Unlabelled = None,
    drop_bands: BandList | None = None,
    keep_classes: Sequence[int | str] | None = None,
    class_names: ClassNames = None,
) -> Scene:
    """Read an image and its labels. Without `labels`, those in the image's file are used, if any.

    The options are the keys of `dataset=files`, which docs/inputs.md describes.
    """
    source = open_file(image)
    label_source = source if labels is None else open_file(labels)
    if isinstance(source, Container):
        name = source.image_name(image_key)
        grids = list(source.grids(name).values())
    else:
        name, grids = "", [source.shape[:2]]

    label_raster = None
    if isinstance(label_source, Container):
        others = {key: array for key, array in label_source.arrays.items() if key != name}
        if label_source.path == source.path:
            label_source = Container(source.path, others, label_source.matlab)
        if labels is not None or labels_key is not None or label_source.maps(grids):
            label_raster = _stored_labels(label_source, labels_key, grids)
    elif labels is not None:
        label_raster = label_source

    raster = source
    if isinstance(raster, Container):
        raster = raster.image(name, axes, label_raster.shape[:2] if label_raster else None)
    label_map = LabelMap(np.zeros(raster.shape[:2], np.int64))
    if label_raster:
        check_same_grid(label_raster, raster.shape, raster.georeference)
        label_map = read_label_map(label_raster, unlabelled)
    set_nodata(raster, nodata)
    return assemble(raster, label_map, drop_bands, keep_classes, class_names)


def set_nodata(raster: Raster, nodata: float | None) -> None:
    if nodata is not None:
        if isinstance(nodata, bool) or not isinstance(nodata, int | float):
            raise UserError(f"nodata must be a number, not {nodata!r}.")
        raster.nodata = nodata


def _stored_labels(source: Container, key: str | None, grids: list[tuple[int, ...]]) -> Raster:
    """The label map; or, in a file with only training and test maps, the two together."""
    names = source.maps(grids)
    masks = [name for name in names if name.lower() in TRAIN_NAMES + TEST_NAMES]
    setting = "dataset.labels_key"
    if key is None and len(names) == len(masks) == 2:
        first, second = (source.map(name, setting, grids, ()).read() for name in masks)
        joined = Raster.of_array(source.path, np.where(first > 0, first, second))
        joined.notes.append(f"Joined {masks[0]} and {masks[1]}; split=masks keeps them apart.")
        return joined
    return source.map(key, setting, grids, tuple(n.lower() for n in names if n not in masks))


def assemble(
    raster: Raster,
    label_map: LabelMap,
    drop_bands: BandList | None = None,
    keep_classes: Sequence[int | str] | None = None,
    class_names: ClassNames = None,
) -> Scene:
    """Read the pixels, drop what is bad, and name the classes."""
    cube = raster.read()
    bands, band_notes = kept_bands(raster, cube, drop_bands)
    cube, valid = clean(cube, bands, raster.nodata)
    notes = raster.notes + band_notes + label_map.notes
    if not valid.any():
        raise UserError(
            f"Every pixel of {raster.path} has NaN or no-data in some band. "
            "Drop those bands with drop_bands, or correct nodata."
        )
    labels = label_map.ids
    if not valid.all():
        lost = np.count_nonzero(~valid & (labels != label_map.unlabelled))
        notes.append(f"{np.count_nonzero(~valid):,} pixels are invalid, {lost:,} of them labelled.")
    ids = [int(i) for i in np.unique(labels) if i != label_map.unlabelled]
    names = {i: f"Class {i}" for i in ids} | label_map.names | _given_names(class_names, ids)
    if keep_classes is not None:
        kept = _class_ids(keep_classes, names)
        labels = np.where(np.isin(labels, kept), labels, label_map.unlabelled)
        names = {i: name for i, name in names.items() if i in kept}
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
        notes=tuple(notes),
    )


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


def _class_ids(wanted: Sequence[int | str], names: dict[int, str]) -> list[int]:
    known = {name: i for i, name in names.items()} | {str(i): i for i in names}
    listed = [wanted] if isinstance(wanted, str | int | float) else wanted
    for item in listed:
        if str(item) not in known:
            raise unknown("class in dataset.keep_classes", item, known)
    return [known[str(item)] for item in listed]


def open_map(
    path: PathLike,
    key: str | None,
    setting: str,
    shape: tuple[int, ...],
    usual_names: tuple[str, ...] = (),
) -> Raster:
    """A label map or mask for an image whose shape is known. `setting` is what sets `key`."""
    source = open_file(path)
    if isinstance(source, Container):
        return source.map(key, setting, [shape[:2]], usual_names)
    return source
