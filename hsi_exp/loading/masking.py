"""Pixels to leave out. They are found once, a strip at a time, and kept as one bit each."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import EVERYTHING, Raster
from hsi_exp.loading.sensors.product import Quality, on_grid_of
from hsi_exp.runtime.threads import chunks

_STRIP_VALUES = 2**23

#: For some rows of an image, each cause with the pixels that have it.
Causes = Callable[[slice], Iterator[tuple[str, np.ndarray]]]


@dataclass(frozen=True)
class Mask:
    bits: np.ndarray
    counts: Counter[str]

    @classmethod
    def of(cls, shape: tuple[int, ...], causes: Causes) -> "Mask":
        strips, counts = [], Counter[str]()
        for rows in chunks(shape[0], max(1, _STRIP_VALUES // (shape[1] * min(shape[2], 16)))):
            masked = np.zeros((rows.stop - rows.start, shape[1]), bool)
            for cause, pixels in causes(rows):
                counts[cause] += int(np.count_nonzero(pixels & ~masked))
                masked |= pixels
            strips.append(np.packbits(masked, axis=1))
        return cls(np.concatenate(strips), +counts)

    def applied_to(self, raster: Raster) -> Raster:
        """With NaN at the masked pixels."""
        if not self.counts:
            return raster
        plain = raster.with_nan()

        def window(rows: slice, columns: slice) -> np.ndarray:
            values = plain.window(rows, columns)
            masked = np.unpackbits(self.bits[rows], axis=1, count=raster.shape[1])
            values[masked[:, columns].astype(bool)] = np.nan
            return values

        return replace(plain, window=window)


def quality_mask(image: Raster, qualities: Sequence[Quality]) -> Mask:
    """A layer says nothing of pixels that it does not reach."""
    layers = [on_grid_of(replace(own.layer, nodata=None), image) for own in qualities]

    def causes(rows: slice) -> Iterator[tuple[str, np.ndarray]]:
        for quality, layer in zip(qualities, layers, strict=True):
            values = layer.read(rows, EVERYTHING)[:, :, 0]
            known = np.isfinite(values)
            codes = np.where(known, values, 0).astype(np.int64)
            if (known & (codes != values)).any():
                raise UserError(
                    f"{quality.name} in {layer.path} has fractions, so it was scaled or smoothed "
                    "and no longer holds flags. Export it as it is, or set clouds=keep."
                )
            for cause, test in quality.causes.items():
                yield cause, test(codes) & known

    return Mask.of(image.shape, causes)
