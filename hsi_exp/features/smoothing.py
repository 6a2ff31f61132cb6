"""Weighted means over windows, at a cost that does not depend on the window's size.

The sums are taken in integers, so a pixel gets the same bits whichever tile it is in.
"""

from collections.abc import Sequence

import numpy as np

from hsi_exp.data.scene import Image
from hsi_exp.features.spectral import SpectralMap
from hsi_exp.runtime.compiled import compiled
from hsi_exp.runtime.threads import map_threads

_BLOCK_SIDE = 256
#: Values are rounded to this share of their usual size, and cut at this many of those steps.
_STEP, _MOST_STEPS = 2.0**-20, 2.0**40


def smoothed(
    image: Image, pixels: np.ndarray, spectral: SpectralMap, radii: Sequence[int], size: float
) -> np.ndarray:
    """The (radii, pixels, components) means of the mapped spectra of valid pixels.

    A neighbour i rows and j columns away weighs (radius + 1 - |i|) (radius + 1 - |j|). `size` is
    the usual size of a mapped value. Only the surroundings of `pixels` are read.
    """
    (height, width), reach, step = image.valid.shape, max(radii), size * _STEP
    rows, columns = np.divmod(pixels, width)
    components = spectral.at(image, pixels[:0]).shape[1]
    means = np.empty((len(radii), len(pixels), components), np.float32)

    def fill(members: np.ndarray) -> None:
        down, across = rows[members], columns[members]
        top, bottom = max(0, down.min() - reach), min(height, down.max() + reach + 1)
        left, right = max(0, across.min() - reach), min(width, across.max() + reach + 1)
        window = np.arange(top, bottom)[:, None] * width + np.arange(left, right)
        values = spectral.at(image, window.ravel()).reshape(*window.shape, components)
        valid = np.ascontiguousarray(image.valid[top:bottom, left:right])
        sums = _running_sums(values, valid, 1 / step, reach + 2)
        down, across = down - top + reach + 2, across - left + reach + 2
        for radius, target in zip(radii, means, strict=True):
            _window_means(sums, down, across, radius + 1, step, members, target)

    blocks = rows // _BLOCK_SIDE * width + columns // _BLOCK_SIDE
    order = np.argsort(blocks, kind="stable")
    if len(pixels):
        map_threads(fill, np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1))
    return means


@compiled()
def _running_sums(values: np.ndarray, valid: np.ndarray, factor: float, pad: int) -> np.ndarray:
    """Cumulative sums, twice along each axis, with the count of valid pixels as a last component.

    They may overflow and wrap around. The differences that are taken of them are still exact.
    """
    height, width, count = values.shape
    sums = np.zeros((height + 2 * pad, width + 2 * pad, count + 1), np.int64)
    for row in range(height):
        for column in range(width):
            if valid[row, column]:
                for k in range(count):
                    steps = min(max(values[row, column, k] * factor, -_MOST_STEPS), _MOST_STEPS)
                    sums[row + pad, column + pad, k] = np.int64(np.rint(steps))
                sums[row + pad, column + pad, count] = 1
    for row in range(pad, len(sums)):
        if row < height + pad:
            for k in range(count + 1):
                once = twice = 0
                for column in range(pad, sums.shape[1]):
                    once += sums[row, column, k]
                    twice += once
                    sums[row, column, k] = twice
        line, above, higher = sums[row].ravel(), sums[row - 1].ravel(), sums[row - 2].ravel()
        for place in range(len(line)):
            line[place] += 2 * above[place] - higher[place]
    return sums


@compiled()
def _window_means(
    sums: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    span: int,
    step: float,
    members: np.ndarray,
    means: np.ndarray,
) -> None:
    """Second differences of the running sums, `span` apart, give the triangular weights."""
    count = means.shape[1]
    totals = np.empty(count + 1, np.int64)
    for pixel in range(len(members)):
        i, j = rows[pixel] - 1, columns[pixel] - 1
        up, down, left, right = i - span, i + span, j - span, j + span
        for k in range(count + 1):
            totals[k] = (
                (sums[up, left, k] - 2 * sums[up, j, k] + sums[up, right, k])
                - 2 * (sums[i, left, k] - 2 * sums[i, j, k] + sums[i, right, k])
                + (sums[down, left, k] - 2 * sums[down, j, k] + sums[down, right, k])
            )
        factor = step / max(float(totals[count]), 1.0)
        for k in range(count):
            means[members[pixel], k] = totals[k] * factor
