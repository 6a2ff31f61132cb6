"""All of a user's files as one raster, with the labels on its grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsi_exp.data.georeference import Georeference
from hsi_exp.data.scene import Frame
from hsi_exp.errors import UserError
from hsi_exp.loading.combining import Piece, are_bands, as_bands, as_pieces, on_one_canvas
from hsi_exp.loading.formats.detect import Source, open_file
from hsi_exp.loading.formats.options import ReadOptions
from hsi_exp.loading.formats.raster import Raster
from hsi_exp.loading.labels import LabelMap
from hsi_exp.loading.paths import Sources, expand, names_of, paired_by_name
from hsi_exp.loading.placing import LabelReader, Labels, is_located
from hsi_exp.loading.sources import open_image, open_pair
from hsi_exp.loading.units import in_units, natural_unit, scale_of


def open_scene(
    image: Sources, labels: Sources | None, reader: LabelReader
) -> tuple[Piece, LabelMap]:
    """A single image has no frames."""
    notes: list[str] = []
    options = reader.options
    label_files = [] if labels is None else expand(labels, notes)
    files = expand(image, notes, label_files)
    opened = [open_file(file, "labels") for file in label_files]
    order = paired_by_name(files, label_files) or [
        min(n, len(opened) - 1) for n in range(len(files))
    ]
    pairs = [
        open_pair(file, opened[n] if opened else None, options)
        for file, n in zip(files, order, strict=True)
    ]
    rasters, names = [raster for raster, _ in pairs], names_of(files)
    if len(files) == 1 or are_bands(rasters, options.combine):
        raster = rasters[0] if len(files) == 1 else as_bands(rasters, names)
        piece = Piece(_in_one_unit([raster], options.units, notes)[0], [])
    else:
        piece = on_one_canvas(as_pieces(_in_one_unit(rasters, options.units, notes), names), names)
    raster = piece.raster
    raster.notes = notes + raster.notes
    raster.require_memory()
    resolved = {n: found for n, (_, found) in zip(order, pairs, strict=True) if found}
    if opened:
        found = [
            resolved.get(n) or reader.resolve(own, raster.shape) for n, own in enumerate(opened)
        ]
        return piece, place_on(
            found, label_files, piece.frames, raster.shape, raster.georeference, reader
        )
    frames = piece.frames or [whole_frame(raster.shape, raster.georeference)]
    own = [(found, frame) for (_, found), frame in zip(pairs, frames, strict=False) if found]
    return piece, reader.place(own, raster.shape) if own else LabelMap(
        np.zeros(raster.shape[:2], np.int64)
    )


def read_map(
    given: Sources,
    frames: Sequence[Frame],
    shape: tuple[int, ...],
    grid: Georeference | None,
    reader: LabelReader,
) -> LabelMap:
    """Labels or a mask for a scene that is already read."""
    notes: list[str] = []
    files = expand(given, notes)
    found = [
        reader.resolve(open_file(file, "labels"), frames[0].shape if frames else shape)
        for file in files
    ]
    placed = place_on(found, files, frames, shape, grid, reader)
    placed.notes += notes
    return placed


def place_on(
    labels: Sequence[Labels],
    files: Sequence[Source],
    frames: Sequence[Frame],
    shape: tuple[int, ...],
    grid: Georeference | None,
    reader: LabelReader,
) -> LabelMap:
    """Labels find their image by name, else by place, else by their order."""
    whole, notes = whole_frame(shape, grid), []
    order = paired_by_name([f"{frame.name}.image" for frame in frames], files) if frames else None
    places = [frame.georeference for frame in frames]
    apart = all(places) and (len(set(places)) == len(places) or len(labels) != len(frames))
    first = labels[0]
    if order is not None:
        pairs = [(labels[n], frame) for n, frame in zip(order, frames, strict=True)]
    elif not frames or (all(map(is_located, labels)) and apart):
        targets = [whole] if grid or not frames else frames
        pairs = [(own, target) for own in labels for target in targets]
    elif len(labels) == 1:
        covers_all = isinstance(first, Raster) and first.shape[:2] == whole.shape
        pairs = [(first, target) for target in ([whole] if covers_all else frames)]
    elif len(labels) == len(frames):
        pairs = list(zip(labels, frames, strict=True))
        notes.append(
            "Neither names nor places pair the labels with the images: took them in order."
        )
    else:
        raise UserError(
            f"There are {len(frames)} images and {len(labels)} label files. Give one file for "
            "each image, or georeferenced labels."
        )
    placed = reader.place(pairs, shape)
    placed.notes += notes
    return placed


def whole_frame(shape: tuple[int, ...], grid: Georeference | None) -> Frame:
    return Frame("", 0, 0, (shape[0], shape[1]), grid)


def open_images(
    image: Sources, options: ReadOptions, bands: int, usual: ReadOptions
) -> tuple[list[Raster], list[str]]:
    """Each image to classify, with its name. `bands` is how many the model's image had."""
    notes: list[str] = []
    files = expand(image, notes, [])
    rasters, names = [open_image(file, options, bands, usual) for file in files], names_of(files)
    combine = options.combine
    if combine is None and all(raster.shape[2] == bands for raster in rasters):
        combine = "images"
    elif combine is None and sum(raster.shape[2] for raster in rasters) == bands:
        combine = usual.combine
    if len(files) > 1 and are_bands(rasters, combine):
        rasters = [as_bands(rasters, names)]
        names = [rasters[0].path.stem]
    rasters[0] = replace(rasters[0], notes=notes + rasters[0].notes)
    return rasters, names


def _in_one_unit(rasters: list[Raster], units: str | None, notes: list[str]) -> list[Raster]:
    scaled = [raster for raster in rasters if scale_of(raster)]
    if units == "stored" or not scaled:
        return rasters
    naturals = set(map(natural_unit, rasters))
    unit = naturals.pop() if len(naturals) == 1 and units is None else 1.0
    if unit == 1:
        notes.append("Applied the file's scale and offset; dataset.units=stored would not.")
    if len(scaled) < len(rasters):
        notes.append("Only some images have a scale: the others are taken to hold physical values.")
    return [in_units(raster, unit) for raster in rasters]
