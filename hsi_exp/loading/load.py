"""From a user's files to a Scene."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.formats.options import ReadOptions
from hsi_exp.loading.formats.raster import Raster
from hsi_exp.loading.groups import with_groups
from hsi_exp.loading.labels import LabelMap, Unlabelled
from hsi_exp.loading.opening import open_scene
from hsi_exp.loading.paths import Sources
from hsi_exp.loading.placing import LabelReader
from hsi_exp.loading.units import scale_of
from hsi_exp.loading.validity import (
    BandList,
    clean,
    describe_bands,
    kept_bands,
    suspected_fill,
    telltale_bands,
)
from hsi_exp.runtime.display import abridged

_SAMPLED_LABELS = 1500

ClassNames = Mapping[Any, str] | Sequence[str] | None


def read_scene(
    image: Sources,
    labels: Sources | None = None,
    *,
    image_key: str | None = None,
    labels_key: str | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    unlabelled: Unlabelled = None,
    drop_bands: BandList | None = None,
    keep_classes: Sequence[int | str] | None = None,
    class_names: ClassNames = None,
    label_column: int | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    class_property: str | None = None,
    band_columns: Sequence[int | str] | str | None = None,
    alpha: str | None = None,
    units: str | None = None,
    combine: str | None = None,
    labels_crs: str | int | None = None,
    groups: Sources | None = None,
) -> Scene:
    """Read your own image and labels. The parameters are the keys of ``dataset=files``.

    Parameters
    ----------
    image : str, path, array or list
        A cube or a table of spectra; or a list, glob or folder of band files or images.
    labels : str, path, array or list, optional
        Rasters or vectors: one for all images, or one for each. By default, those in the image's
        own file, if any.
    image_key, labels_key : str, optional
        The array, layer or sheet to use, in a file that holds several.
    axes : {"bands_last", "bands_first", "bands_middle"}, optional
        For formats that do not say. By default, what fits the labels.
    nodata : float, optional
        The value of missing pixels, in the place of the file's own.
    unlabelled : int or list of int, optional
        The labels that mean none. By default 0.
    drop_bands : list, optional
        Band numbers from 1, or ranges of them, as in ``[1, 2, "104-108"]``.
    keep_classes : list, optional
        Ids or names. The other classes become unlabelled.
    class_names : list or dict, optional
        In the order of the ids, or by id.
    label_column : int or str, optional
        In a table: a name, a number from 1, or -1 for the last.
    decimal : {"point", "comma"}, optional
        In a table. By default, what the numbers show.
    encoding : str, optional
        Of a table that is not UTF-8, UTF-16 or Windows-1252.
    class_property : str, optional
        The attribute of vector labels that holds the class.
    band_columns : list or "numeric", optional
        A table's bands. By default, the columns that are named like bands.
    alpha : {"mask", "band"}, optional
        What a band that is tagged as alpha is. By default, what its values show.
    units : {"physical", "stored"}, optional
        Whether to apply a file's scale and offset. By default they are applied unless they are
        one gain for all bands.
    combine : {"bands", "images"}, optional
        What several files are, where their grids and bands do not tell.
    labels_crs : str, optional
        The CRS of vector labels, such as "EPSG:32633", in the place of their own.
    groups : str, path or array, optional
        The fields, for ``split=fields``: a raster of ids, polygons, or a table's column.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import hsi_exp
    >>> import numpy as np
    >>> spectra = np.array([[0.1, 0.9], [0.2, 0.8], [0.9, 0.1]])
    >>> hsi_exp.load_scene(spectra, np.array([1, 1, 2]), class_names=["a", "b"]).class_names
    {1: 'a', 2: 'b'}
    """
    options = ReadOptions(
        *(image_key, labels_key, axes, nodata, label_column, decimal, encoding, class_property),
        *(band_columns, alpha, units, combine, labels_crs),
        group_column=str(groups) if isinstance(groups, str | int) else None,
    )
    piece, label_map = open_scene(image, labels, LabelReader(options, lambda raster: unlabelled))
    scene = assemble(piece.raster, label_map, drop_bands, keep_classes, class_names)
    remembered = asdict(replace(options, axes=piece.raster.axes))
    scene = replace(scene, read_options=remembered, frames=tuple(piece.frames))
    return with_groups(scene, groups, piece.raster.columns)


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
    notes = raster.notes + band_notes + suspected_fill(cube, valid) + label_map.notes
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
    scale = scale_of(raster)
    pixels = np.nonzero(labelled)
    some = tuple(axis[:: 1 + len(axis) // _SAMPLED_LABELS] for axis in pixels)
    if telltale := telltale_bands(cube[some], labels[some]):
        listed = abridged([band_names[b] if band_names else bands[b] + 1 for b in telltale])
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
        numbered_here=label_map.numbered_here,
        outlines=tuple(label_map.outlines),
    ).with_classes(keep_classes)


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
