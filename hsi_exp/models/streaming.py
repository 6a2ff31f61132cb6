"""Classify an image a tile at a time, with the same labels as in one piece."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError
from hsi_exp.features.adapters import FunctionFeatures
from hsi_exp.features.base import Features
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.validity import clean, describe_bands, missing_shares
from hsi_exp.models.familiar import MEASURED_PIXELS, Tally
from hsi_exp.models.layers import LAYERS
from hsi_exp.models.matching import Matched
from hsi_exp.models.tiles import Span, shifted, tile_spans
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.limits import require_memory
from hsi_exp.runtime.notes import note
from hsi_exp.runtime.threads import chunks

_READ_BYTES = 2**28
_LEAST_MEASURED = 16
_WHOLE_IMAGE_BYTES_PER_PIXEL = 800  # Segmentation's edges and heap, on two threads.


class Strip(NamedTuple):
    """Rows of a map. Each layer is (rows, columns, bands), with NaN where there is no class."""

    rows: slice
    labels: np.ndarray
    layers: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Tile:
    """Pixels with their margin, and the names of the layers that are wanted for them."""

    image: Image
    rows: Span
    columns: Span
    layers: Sequence[str]

    def own_pixels(self) -> np.ndarray:
        """The flat indices of the valid pixels within the margin."""
        valid, inner = self.image.valid, (self.rows.inner, self.columns.inner)
        return np.asarray(np.arange(valid.size).reshape(valid.shape)[inner][valid[inner]])

    def classified(self, model: TrainedModel) -> Strip:
        valid, inner = self.image.valid, (self.rows.inner, self.columns.inner)
        pixels = self.own_pixels()
        labels = np.full(valid.shape, model.blank)
        layers = {
            name: np.full((*valid.shape, len(LAYERS[name].bands(model))), np.nan, np.float32)
            for name in self.layers
        }
        for batch in model.batches(self.image, pixels) if len(pixels) else ():
            places = np.unravel_index(batch.pixels, valid.shape)
            batch = batch._replace(labels=model.predict(batch.samples))
            labels[places] = batch.labels
            for name, layer in layers.items():
                with model.seeded():
                    layer[places] = LAYERS[name].values(model, batch).reshape(len(batch.pixels), -1)
        return Strip(self.rows.own, labels[inner], {n: layer[inner] for n, layer in layers.items()})


#: Classifies tiles on other machines, and gives their maps in order.
Cluster = Callable[[TrainedModel, Iterator[Tile]], Generator[Strip, None, None]]


def classify(
    model: TrainedModel,
    matched: Matched,
    layers: Sequence[str] = (),
    tile: int | None = None,
    cluster: Cluster | None = None,
) -> Generator[Strip, None, None]:
    """Strips from top to bottom. `tile` is the side of a tile, if it is not to be chosen here.

    Only the caller's thread reads the image, since GDAL's files cannot be shared between threads.
    """
    raster, features = matched.raster, model.features
    features.check_image(Image(np.empty((0, 0, 0)), np.empty((0, 0)), raster.has_positions))
    if not features.gives_radius and not isinstance(features, FunctionFeatures):
        _measure(features, matched)
    if not features.can_stream:
        _require_room_for_whole(model, raster)
        if cluster:
            note(f"{model.title} needs the whole image at once, so the cluster is not used.")
        tile, cluster = max(raster.shape[:2]), None
    down, across = tile_spans(raster.shape, raster.dtype.itemsize, features.reach, tile)
    tiles, count = _read_tiles(model, matched, down, across, layers), len(down) * len(across)
    tally = Tally(model.familiar)
    if "unfamiliar" not in layers:
        tiles = _sampled(tiles, tally, max(_LEAST_MEASURED, MEASURED_PIXELS // count))
    if cluster:
        parts = cluster(model, tiles)
    else:
        parts = model.on_cores(lambda own: own.classified(model), tiles, count)
    with closing(parts):
        row: list[Strip] = []
        for part in parts:
            row.append(part)
            if "unfamiliar" in layers:
                tally.count(part.layers["unfamiliar"])
            if len(row) == len(across):
                joined = {name: np.hstack([own.layers[name] for own in row]) for name in layers}
                yield Strip(part.rows, np.hstack([own.labels for own in row]), joined)
                row = []
    tally.note_if_large("this image" if raster.in_memory else raster.path.name)


def _sampled(tiles: Iterator[Tile], tally: Tally, count: int) -> Iterator[Tile]:
    """The same tiles, with `count` pixels of each measured on the way."""
    for tile in tiles:
        tally.estimate(tile.image, tile.own_pixels(), count)
        yield tile


def _read_tiles(
    model: TrainedModel,
    matched: Matched,
    down: list[Span],
    across: list[Span],
    layers: Sequence[str],
) -> Iterator[Tile]:
    """Neighbours are read together, or a file that is compressed by rows is decoded for each."""
    raster, bands = matched.raster, matched.bands
    anything, empty = False, np.ones(len(bands), bool)
    for rows in down:
        pixels = (rows.padded.stop - rows.padded.start) * across[0].padded.stop
        together = max(1, _READ_BYTES // (pixels * raster.shape[2] * raster.dtype.itemsize))
        for neighbours in (across[part] for part in chunks(len(across), together)):
            left = neighbours[0].padded.start
            cube = raster.read(rows.padded, slice(left, neighbours[-1].padded.stop))
            if not anything:
                empty &= missing_shares(cube, raster.nodata)[bands] == 1
            cube, valid = clean(cube, bands, raster.nodata)
            anything |= bool(valid.any())
            for columns in neighbours:
                part = np.s_[:, shifted(columns.padded, left)]
                own = np.ascontiguousarray(cube[part]), np.ascontiguousarray(valid[part])
                yield Tile(Image(*own, raster.has_positions, recurs=False), rows, columns, layers)
    if not anything:
        cause = (
            f": bands {describe_bands(compress(model.bands, empty))} hold only no-data"
            if empty.any()
            else ""
        )
        raise UserError(
            f"{raster.path} has no pixel that is valid in all the model's bands{cause}."
        )


def _measure(features: Features, matched: Matched) -> None:
    """Features that give no radius are streamed if they turn out to treat each pixel alone."""
    raster = matched.raster
    middle = (slice(max(0, n // 2 - 64), min(n, n // 2 + 64)) for n in raster.shape[:2])
    image = Image(*clean(raster.read(*middle), matched.bands, raster.nodata))
    if image.valid.any():
        features.measure(image)


def _require_room_for_whole(model: TrainedModel, raster: Raster) -> None:
    height, width, bands = raster.shape
    remedy = (
        "give the features a `radius`, if they look no farther than a window"
        if model.features.streams
        else "train auto, or a pixel or window method, on the large image, so that it streams"
    )
    require_memory(
        height * width * (2 * bands * raster.dtype.itemsize + _WHOLE_IMAGE_BYTES_PER_PIXEL),
        f"{model.title} needs the whole image at once. With {height * width:,} pixels, that",
        f"Cut the image into parts, or {remedy}.",
    )
