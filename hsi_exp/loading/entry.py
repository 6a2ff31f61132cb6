"""The entry to loading. Each function calls the steps that it needs, in the order they run.

The steps are finding, opening, choosing, combining, placing and assembling.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from hsi_exp.data.scene import Frame, Scene
from hsi_exp.errors import unknown
from hsi_exp.loading.assembling import ClassNames, assemble
from hsi_exp.loading.band_sets import band_sets
from hsi_exp.loading.choosing import choose_image, choose_labels, choose_pairs
from hsi_exp.loading.combining import are_bands, as_bands, as_images, combine_files
from hsi_exp.loading.common.delimited import MISSING
from hsi_exp.loading.common.naming import plain
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.finding import Sources, find_files, names_of, paired_by_name
from hsi_exp.loading.labels import LabelMap, LabelRules, Unlabelled
from hsi_exp.loading.leaving_out import left_out, masks_for
from hsi_exp.loading.opening import Source, open_file
from hsi_exp.loading.pairing import partners
from hsi_exp.loading.placing import Canvas, place_labels, place_own_labels
from hsi_exp.loading.products import images_of, open_image_file, screened
from hsi_exp.loading.validity import BandList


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
    mask: Sources | None = None,
    clouds: str | None = None,
    metadata: str | None = None,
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
        Where the bands are, in a format that does not say. By default, the order that fits the
        labels is taken.
    nodata : float, optional
        The value of missing pixels, in the place of the file's own.
    unlabelled : int or list of int, optional
        The values that mean no label. By default 0 does. If the map has no 0, a negative value,
        255 or 65535 is taken as unlabelled, and a note says so.
    drop_bands : list, optional
        Band numbers from 1, ranges of them, or names, as in ``[1, "104-108", "B8A"]``.
    keep_classes : list, optional
        Ids or names. The other classes become unlabelled.
    class_names : list or dict, optional
        The names of the classes, in the order of their ids or by id.
    label_column : int or str, optional
        A table's column of classes: a name, a number from 1, or -1 for the last.
    decimal : {"point", "comma"}, optional
        A table's decimal mark. By default, it is found from the numbers.
    encoding : str, optional
        The text encoding of a table that is not UTF-8, UTF-16 or Windows-1252.
    class_property : str, optional
        The attribute of vector labels that holds the class.
    band_columns : list or "numeric", optional
        A table's bands. By default, the columns that are named like bands.
    alpha : {"mask", "band"}, optional
        Whether a band that is tagged as alpha is a mask or a measurement. By default, its values
        decide.
    units : {"physical", "stored"}, optional
        Whether to apply a file's scale and offset. By default they are applied unless they are
        one gain for all bands.
    combine : {"bands", "images"}, optional
        Whether several files are the bands of one image or separate images. By default, their
        grids and bands decide.
    labels_crs : str, optional
        The CRS of vector labels, such as "EPSG:32633", in the place of their own.
    groups : str, path or array, optional
        The fields, for ``split=fields``: a raster of ids, polygons, or a table's column.
    mask : str, path, array or list, optional
        Pixels to leave out: polygons, or a raster that is 0 at the pixels to keep.
    clouds : {"mask", "keep"}, optional
        Whether to leave out the pixels that a product's quality layer flags. By default they are.
    metadata : {"use", "ignore"}, optional
        With "ignore", a product's files are read like any others, and quality layers are bands.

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
        image_key=image_key,
        labels_key=labels_key,
        axes=axes,
        nodata=nodata,
        label_column=label_column,
        decimal=decimal,
        encoding=encoding,
        class_property=class_property,
        band_columns=band_columns,
        alpha=alpha,
        units=units,
        combine=combine,
        labels_crs=labels_crs,
        clouds=clouds,
        metadata=metadata,
        group_column=str(groups) if isinstance(groups, str | int) else None,
    )
    rules = LabelRules(options, lambda raster: unlabelled)
    notes: list[str] = []
    label_files = [] if labels is None else find_files(labels, notes)
    image_files = find_files(image, notes, label_files, metadata != "ignore")

    opened_labels = [open_file(file, "labels") for file in label_files]
    opened_images = [open_image_file(file, options) for file in image_files]

    order = paired_by_name(image_files, label_files) or _by_number(image_files, label_files)
    rasters, found = choose_pairs(images_of(opened_images), opened_labels, order, options)
    rasters = screened(rasters, opened_images, options)

    own_labels = sum(own is not None for own in found) > 1
    piece = combine_files(rasters, names_of(image_files), options, own_labels)
    raster = replace(piece.raster, notes=notes + piece.raster.notes)

    canvas = Canvas(raster.shape, raster.georeference, piece.frames)
    if mask is not None:
        frames = piece.frames or [canvas.whole]
        raster = left_out(raster, frames, masks_for(mask, frames))
    if label_files:
        chosen = [
            own or choose_labels(file, raster.shape, rules)
            for own, file in zip(found, opened_labels, strict=True)
        ]
        label_map = place_labels(chosen, label_files, canvas, rules)
    else:
        label_map = place_own_labels(found, canvas, rules)

    scene = assemble(raster, label_map, drop_bands, keep_classes, class_names)
    remembered = asdict(replace(options, axes=raster.axes))
    scene = replace(scene, read_options=remembered, frames=tuple(piece.frames))
    if any(own.from_product or own.decoded for own in rasters):
        keys = ("image_key", "axes", "nodata", "alpha", "units", "combine")
        settings = {key: remembered[key] for key in keys}
        plainly = partial(read_scene, image, mask=mask, metadata="ignore", **settings)
        scene = replace(scene, read_plainly=plainly)
    return with_groups(scene, groups, raster.columns)


def _by_number(images: Sequence[Source], labels: Sequence[Source]) -> list[int] | None:
    if len(images) != len(labels) or any(hasattr(f, "__array__") for f in (*images, *labels)):
        return None
    order = [n for n in partners(names_of(images), names_of(labels)) if n is not None]
    return order if len(order) == len(images) else None


def read_map(given: Sources, canvas: Canvas, rules: LabelRules) -> LabelMap:
    """Labels, a mask or groups for a scene that is already read."""
    notes: list[str] = []
    files = find_files(given, notes)
    shape = canvas.frames[0].shape if canvas.frames else canvas.shape
    chosen = [choose_labels(open_file(file, "labels"), shape, rules) for file in files]
    placed = place_labels(chosen, files, canvas, rules)
    placed.notes += notes
    return placed


def open_images(
    image: Sources,
    options: ReadOptions,
    bands: int,
    usual: ReadOptions,
    mask: Sources | None = None,
) -> tuple[list[Raster], list[str]]:
    """Each image to classify, with its name. `bands` is how many the model's image had."""
    notes: list[str] = []
    files = find_files(image, notes, [], options.metadata != "ignore")
    opened = [open_image_file(file, options) for file in files]
    rasters = [choose_image(file, options, bands, usual) for file in images_of(opened)]
    rasters, names = screened(rasters, opened, options), names_of(files)
    combine = options.combine
    if combine is None and all(raster.shape[2] == bands for raster in rasters):
        combine = "images"
    elif combine is None and sum(raster.shape[2] for raster in rasters) == bands:
        combine = usual.combine
    elif combine is None:
        combine = usual.combine if band_sets(rasters, names, usual.combine) else None
    is_whole = bands in (rasters[0].shape[2], sum(raster.shape[2] for raster in rasters))
    if not is_whole and (sets := band_sets(rasters, names, combine)):
        rasters, names = as_images(rasters, names, sets)
    elif len(files) > 1 and are_bands(rasters, combine):
        rasters = [as_bands(rasters, names)]
        names = [rasters[0].path.stem]
    if mask is not None:
        pairs = zip(names, rasters, strict=True)
        frames = [Frame(name, 0, 0, own.shape[:2], own.georeference) for name, own in pairs]
        masks = masks_for(mask, frames)
        rasters = [left_out(r, [f], [m]) for r, f, m in zip(rasters, frames, masks, strict=True)]
    rasters[0] = replace(rasters[0], notes=notes + rasters[0].notes)
    return rasters, names


def with_groups(
    scene: Scene, groups: Sources | None, columns: Mapping[str, Sequence[str]] | None = None
) -> Scene:
    """The scene with the user's fields: a raster, polygons, or one of a table's `columns`."""
    if groups is None:
        return scene
    by_name = {plain(name): cells for name, cells in (columns or {}).items()}
    is_heading = isinstance(groups, str | int) and (
        plain(groups) in by_name or not Path(str(groups)).suffix
    )
    if by_name and is_heading:
        if plain(groups) not in by_name:
            raise unknown("column in dataset.groups", groups, columns or ())
        values = np.array(by_name[plain(groups)])[:, None]
        known = ~np.isin(np.char.lower(values), list(MISSING))
    else:
        rules = LabelRules(ReadOptions(), lambda raster: -1, "dataset.groups", holds_groups=True)
        found = read_map(groups, Canvas.of_scene(scene), rules)
        values, known = found.ids, found.marked
    numbers = np.unique(values, return_inverse=True)[1].reshape(values.shape) + 1
    notes = scene.notes
    if lacking := np.count_nonzero(scene.labelled & ~known):
        notes += (
            f"dataset.groups has no value for {lacking:,} labelled pixels. "
            "Connected ones count as a field.",
        )
    numbers = np.where(known, numbers, 0).astype(np.int32)
    return replace(scene, groups=numbers, groups_are_polygons=False, notes=notes)
