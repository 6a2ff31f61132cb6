"""Cut an image into tiles, each with the margin that its features look into.

The cuts never depend on the number of cores or workers, so neither does a map.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from hsi_exp.runtime.threads import chunks

_TILE_PIXELS = 2**18
_TILE_BYTES = 2**26
_ROWS_PER_REACH = 16


class Span(NamedTuple):
    """A tile along one axis: its `own` pixels, and the `padded` ones that include its margin."""

    own: slice
    padded: slice

    @property
    def inner(self) -> slice:
        """Where the own pixels lie among the padded ones."""
        return shifted(self.own, self.padded.start)


def shifted(span: slice, origin: int) -> slice:
    return slice(span.start - origin, span.stop - origin)


def tile_spans(
    shape: tuple[int, ...], itemsize: int, reach: int, side: int | None = None
) -> tuple[list[Span], list[Span]]:
    """The spans down and across an image. `side` is a tile's, if it is not to be chosen here."""
    height, width, bands = shape
    if side is not None:
        down, across = chunks(height, side), chunks(width, side)
    else:
        pixels = min(_TILE_PIXELS, _TILE_BYTES // (bands * itemsize))
        # Whole rows read fastest, but a tile should be mostly interior.
        rows = max(1, pixels // width, min(_ROWS_PER_REACH * reach, math.isqrt(pixels)))
        down, across = _even(height, rows), _even(width, max(1, pixels // min(rows, height)))
    return _padded(down, reach), _padded(across, reach)


def _even(length: int, most: int) -> list[slice]:
    count = math.ceil(length / most)
    return [slice(*ends) for ends in pairwise(length * n // count for n in range(count + 1))]


def _padded(parts: list[slice], reach: int) -> list[Span]:
    length = parts[-1].stop
    return [Span(p, slice(max(0, p.start - reach), min(length, p.stop + reach))) for p in parts]
