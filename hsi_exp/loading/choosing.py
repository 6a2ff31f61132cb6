"""Step 3: choose the image and the labels in opened files. No pixel of a cube is read yet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsi_exp.data.georeference import checked_crs
from hsi_exp.errors import UserError
from hsi_exp.loading.common.naming import leaf, names_labels, plain
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster, reading
from hsi_exp.loading.common.shapes import Shapes
from hsi_exp.loading.formats.arrays.container import AXES, TEST_NAMES, TRAIN_NAMES, Container
from hsi_exp.loading.formats.envi import SPECTRA_NAMES
from hsi_exp.loading.formats.tables import Table, TextTable, as_spectra, matrix_table
from hsi_exp.loading.formats.vectors import VectorFile, table_points
from hsi_exp.loading.labels import LabelRules, Labels
from hsi_exp.loading.opening import Opened
from hsi_exp.loading.row_labels import row_labels
from hsi_exp.loading.sensors.embedded import Product
from hsi_exp.runtime.display import abridged


def choose_pairs(
    images: Sequence[Opened],
    label_files: Sequence[Opened],
    order: list[int] | None,
    options: ReadOptions,
) -> tuple[list[Raster], Sequence[Labels | None]]:
    """The images, and the labels in each label file. Without such files, each image's own labels.

    `order` gives each image's label file. By default they are taken in turn.
    """
    order = order or [min(n, len(label_files) - 1) for n in range(len(images))]
    pairs = [
        _choose_pair(image, label_files[n] if label_files else None, options)
        for image, n in zip(images, order, strict=True)
    ]
    rasters, labels = [raster for raster, _ in pairs], [found for _, found in pairs]
    if not label_files:
        return rasters, labels
    chosen = {n: found for n, found in zip(order, labels, strict=True) if found}
    return rasters, [chosen.get(n) for n in range(len(label_files))]


def _choose_pair(
    source: Opened, other: Opened | None, options: ReadOptions
) -> tuple[Raster, Labels | None]:
    """The image and its labels: those in `other`, else those in the image's own file, if any."""
    if other is not None and other.path == source.path and not isinstance(source, Raster):
        other = None
    found: Labels | None
    if isinstance(source, Container):
        raster, found = _from_arrays(source, other, options)
    else:
        raster, found = _from_single(source, options)
        if SPECTRA_NAMES in raster.columns and other is None:
            found = _library_labels(raster, options)
        elif other is not None:
            found = _labels(other, raster, options)
    if isinstance(found, Raster) and not raster.has_positions:
        found.zero_is_class = True
    return _with_nodata(raster, options), found


def choose_image(source: Opened, options: ReadOptions, bands: int, usual: ReadOptions) -> Raster:
    """An image for a model of `bands` bands. The options of training, `usual`, settle doubts."""
    if isinstance(source, TextTable):
        return _with_nodata(_unlabelled_table(source, options, usual), options)
    if not isinstance(source, Container):
        return _with_nodata(_from_single(source, options)[0], options)
    remembered = usual.image_key if usual.image_key in source.arrays else None
    name = source.image_name(options.image_key or remembered)
    shape = source.shape(name)
    if len(shape) == 2 and shape[1] in (bands, bands + 1) and bands > 1:
        matrix = source.matrix(name)
        column = options.label_column or usual.label_column
        table = matrix_table(source.path, matrix, column) if shape[1] > bands else None
        return _with_nodata(table[0] if table else as_spectra(source.path, matrix, []), options)
    fitting = [
        axes for axes in source.grids(name) if len(shape) == 3 and shape[AXES[axes][2]] == bands
    ]
    axes = options.axes or (usual.axes if usual.axes in fitting else next(iter(fitting), None))
    return _with_nodata(_cube(source, name, axes, None), options)


def choose_labels(source: Opened, shape: tuple[int, ...], rules: LabelRules) -> Labels:
    """The array, layer or table of a file that holds the labels for an image of this shape."""
    options = rules.options
    if isinstance(source, Container):
        return source.map(options.labels_key, rules.key_setting, [shape[:2]], rules.usual_names)
    if isinstance(source, VectorFile):
        # A mask has one key, which names a layer or else an attribute.
        is_layer = not rules.is_mask or options.labels_key in source.layers()
        layer = options.labels_key if is_layer else None
        source = source.read(layer, rules.key_setting, options.encoding)
    if isinstance(source, TextTable):
        with reading(source.path):
            cells = source.cells(options.encoding, options.labels_key)
            source = table_points(cells, options.decimal) or source.as_map(cells)
    if options.labels_crs is not None and isinstance(source, Shapes):
        source = source.with_crs(checked_crs(options.labels_crs, "dataset.labels_crs"))
    return source


def _cube(source: Container, name: str, axes: str | None, grid: tuple[int, ...] | None) -> Raster:
    """The array as an image, with what the product's metadata says of it."""
    product = Product(source)
    with reading(source.path):
        band_counts = set(map(len, product.wavelength_lists(name)))
    raster = source.image(name, axes, grid, band_counts)
    with reading(source.path):
        product.describe(name, raster)
    return raster


def _unlabelled_table(source: TextTable, options: ReadOptions, usual: ReadOptions) -> Raster:
    """The columns that training was told to use are used again, if the table has them."""
    with reading(source.path):
        heading = source.cells(options.encoding, options.image_key).rows[0]
        present = {"numeric", *map(plain, heading)}
        for key in ("band_columns", "label_column", "group_column"):
            remembered = getattr(usual, key)
            if getattr(options, key) is None and set(map(plain, np.ravel(remembered))) <= present:
                options = replace(options, **{key: remembered})
        return source.read(options, labelled=False)[0]


def _with_nodata(raster: Raster, options: ReadOptions) -> Raster:
    if options.nodata is not None:
        raster.nodata = options.nodata
    return raster


def _from_single(source: Opened, options: ReadOptions) -> Table:
    if isinstance(source, TextTable):
        with reading(source.path):
            return source.read(options)
    if not isinstance(source, Raster):
        raise UserError(
            f"{source.path} holds polygons or points. They can be the labels, not the image."
        )
    return source, None


def _library_labels(spectra: Raster, options: ReadOptions) -> Raster | None:
    """The classes of a spectral library are in a CSV file beside it."""
    beside = spectra.path.with_suffix(".csv")
    if beside.is_file():
        return row_labels(spectra, TextTable(beside).cells(options.encoding), options.label_column)
    names = spectra.columns[SPECTRA_NAMES]
    return row_labels(spectra, None, SPECTRA_NAMES) if len(set(names)) <= len(names) / 2 else None


def _labels(source: Opened, image: Raster, options: ReadOptions) -> Labels:
    if isinstance(source, Container):
        return _stored_labels(source, options.labels_key, [image.shape[:2]])
    if isinstance(source, TextTable) and not image.has_positions:
        with reading(source.path):
            cells = source.cells(options.encoding, options.labels_key)
        if len(cells.rows[0]) > 1:
            return row_labels(image, cells, options.label_column)
    return choose_labels(source, image.shape, LabelRules(options))


def _from_arrays(
    source: Container, other: Opened | None, options: ReadOptions
) -> tuple[Raster, Labels | None]:
    name = source.image_name(options.image_key)
    shape, grids = source.shape(name), list(source.grids(name).values())
    if len(shape) == 2:
        grids.append((shape[0], 1))  # A label for each row makes it a table of spectra.
    labels: Labels | None
    notes: list[str] = []
    if other is None:
        labels = _labels_beside(source.without(name), options.labels_key, grids, notes)
    elif isinstance(other, Container):
        labels = _stored_labels(other, options.labels_key, grids)
    else:
        labels = choose_labels(other, shape, LabelRules(options))
    grid = labels.shape[:2] if isinstance(labels, Raster) else labels and labels.pixel_shape
    if len(shape) == 2 and not source.arrays[name].raster:
        if grid == (shape[0], 1):
            spectra = as_spectra(source.path, source.matrix(name), notes)
            with reading(source.path):
                Product(source).describe(name, spectra)
            return spectra, labels
        if labels is None and (
            table := matrix_table(source.path, source.matrix(name), options.label_column)
        ):
            return table
    raster = _cube(source, name, options.axes, grid or None)
    raster.notes += notes
    return raster, labels


def _labels_beside(
    source: Container, key: str | None, grids: list[tuple[int, ...]], notes: list[str]
) -> Raster | None:
    """An array in the image's own file is taken as labels only on good evidence."""
    if key is not None:
        return _stored_labels(source, key, grids)
    likely = source.likely_labels(grids)
    if others := [name for name in source.maps(grids) if name not in likely]:
        notes.append(
            f"Not taken as labels: {abridged(others)}. dataset.labels_key names an array that is."
        )
    if len(likely) == 1:
        notes.append(f"Took {likely[0]} as the labels.")
    chosen = replace(source, arrays={name: source.arrays[name] for name in likely})
    return _stored_labels(chosen, None, grids) if likely else None


def _stored_labels(source: Container, key: str | None, grids: list[tuple[int, ...]]) -> Raster:
    """The label map; or, in a file with only training and test maps, the two together."""
    names = source.maps(grids)
    masks = [name for name in names if leaf(name) in TRAIN_NAMES + TEST_NAMES]
    setting = "dataset.labels_key"
    if key is None and len(names) == len(masks) == 2:
        first, second = (source.map(name, setting, grids, ()).read() for name in masks)
        if conflicts := np.count_nonzero((first > 0) & (second > 0) & (first != second)):
            raise UserError(
                f"{' and '.join(masks)} in {source.path} disagree on {conflicts:,} pixels."
            )
        joined = Raster.of_array(source.path, np.where(first > 0, first, second))
        joined.notes.append(f"Joined {masks[0]} and {masks[1]}; split=masks keeps them apart.")
        return joined
    plain_maps = [name for name in names if name not in masks]
    named = [name for name in plain_maps if names_labels(name)]
    return source.map(key, setting, grids, tuple(map(leaf, named or plain_maps)))
