"""Classify an image a tile at a time, with the same labels as in one piece."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from hsi_exp.classifiers.base import confidence_of
from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError
from hsi_exp.features.adapters import FunctionFeatures
from hsi_exp.features.base import Features
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.validity import clean, describe_bands, missing_shares
from hsi_exp.models.matching import Matched
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.limits import require_memory
from hsi_exp.runtime.threads import chunks

_TILE_PIXELS = 2**17
_TILE_BYTES = 2**26
_WHOLE_IMAGE_BYTES_PER_PIXEL = 800  # Segmentation's edges and heap, on two threads.


class Strip(NamedTuple):
    """Whole rows of the map. Confidence is NaN where there is no class."""

    rows: slice
    labels: np.ndarray
    confidence: np.ndarray | None


def classify(
    model: TrainedModel, matched: Matched, with_confidence: bool = False, tile: int | None = None
) -> Iterator[Strip]:
    """Strips from top to bottom. `tile` is the side of a tile, if it is not to be chosen here."""
    raster, bands, features = matched.raster, matched.bands, model.features
    features.check_image(Image(np.empty((0, 0, 0)), np.empty((0, 0)), raster.has_positions))
    height, width, _ = raster.shape
    if not features.gives_radius and not isinstance(features, FunctionFeatures):
        _measure(features, matched)
    tile_height, tile_width = _tile_shape(model, raster, tile)
    margin = features.reach
    anything, empty = False, np.ones(len(bands), bool)
    for rows in chunks(height, tile_height):
        labels = np.full((rows.stop - rows.start, width), model.blank)
        confidence = np.full(labels.shape, np.nan, np.float32) if with_confidence else None
        for columns in chunks(width, tile_width):
            top, left = max(0, rows.start - margin), max(0, columns.start - margin)
            cube = raster.read(
                slice(top, min(height, rows.stop + margin)),
                slice(left, min(width, columns.stop + margin)),
            )
            if not anything:
                empty &= missing_shares(cube, raster.nodata)[bands] == 1
            image = Image(*clean(cube, bands, raster.nodata), raster.has_positions, recurs=False)
            inner = np.s_[
                rows.start - top : rows.stop - top, columns.start - left : columns.stop - left
            ]
            valid = image.valid[inner]
            pixels = np.arange(image.valid.size).reshape(image.valid.shape)[inner][valid]
            if len(pixels):
                anything = True
                found, sure = [], []
                for X in model.batches(image, pixels):
                    found.append(model.predict(X))
                    if with_confidence:
                        with model.seeded():
                            sure.append(confidence_of(model.classifier, X))
                labels[:, columns][valid] = np.concatenate(found)
                if confidence is not None:
                    confidence[:, columns][valid] = np.concatenate(sure)
        yield Strip(rows, labels, confidence)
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


def _tile_shape(model: TrainedModel, raster: Raster, tile: int | None) -> tuple[int, int]:
    height, width, bands = raster.shape
    pixel_bytes = bands * raster.dtype.itemsize
    if not model.features.can_stream:
        remedy = (
            "give the features a `radius`, if they look no farther than a window"
            if model.features.streams
            else "use a pixel or window method, which streams"
        )
        require_memory(
            height * width * (2 * pixel_bytes + _WHOLE_IMAGE_BYTES_PER_PIXEL),
            f"{model.title} needs the whole image at once. With {height * width:,} pixels, that",
            f"Cut the image into parts, or {remedy}.",
        )
        return height, width
    if tile is not None:
        return tile, tile
    pixels = min(_TILE_PIXELS, _TILE_BYTES // pixel_bytes)
    # Whole rows read fastest, but a tile should be mostly interior.
    rows = max(1, pixels // width, min(4 * model.features.reach, math.isqrt(pixels)))
    return rows, max(1, pixels // rows)
