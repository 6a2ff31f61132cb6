"""How far features look, found by changing a few pixels and seeing which features follow."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from hsi_exp.data.scene import Image

#: A row of features for each pixel of a cube.
Extract = Callable[[np.ndarray], np.ndarray]

LARGEST_MEASURED = 44
_BLOCK_RADIUS = 3  # A median would ignore a single changed pixel.
_MIDDLE = _BLOCK_RADIUS + LARGEST_MEASURED + 4
_SIDE = 2 * _MIDDLE + 1
_ROUNDING = 1e-6


def filled_cube(image: Image) -> np.ndarray:
    """A float64 copy in which an invalid pixel has the spectrum of the nearest valid one."""
    cube = np.array(image.cube, np.float64, order="C")
    if image.valid.any() and (gaps := ~image.valid).any():
        rows, columns = ndimage.distance_transform_edt(
            gaps, return_distances=False, return_indices=True
        )
        cube[gaps] = cube[rows[gaps], columns[gaps]]
    return cube


def agree(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Which rows of features differ by no more than rounding. NaN agrees with nothing."""
    first = first.astype(np.float64, copy=False)
    columns = first.reshape(-1, first.shape[-1])
    tolerance = _ROUNDING * np.abs(columns).max(axis=0)
    return np.asarray((np.abs(first - second) <= tolerance).all(axis=-1))


def sample_of(image: Image) -> Image:
    """A square of valid pixels from the image's middle, mirrored if the image is smaller."""
    places = np.argwhere(image.valid)
    middle = places[np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()]
    corner = np.maximum(0, np.minimum(middle - _MIDDLE, np.array(image.valid.shape) - _SIDE))
    window = tuple(slice(start, start + _SIDE) for start in corner)
    cube = filled_cube(Image(image.cube[window], image.valid[window]))
    cube = np.pad(cube, [*((0, _SIDE - size) for size in cube.shape[:2]), (0, 0)], "symmetric")
    return Image(cube, np.ones((_SIDE, _SIDE), bool), recurs=False)


def measure_radius(extract: Extract, sample: Image) -> int | None:
    """None unless the features act like one window, of at most LARGEST_MEASURED, everywhere."""

    def picture(cube: np.ndarray) -> np.ndarray:
        return extract(cube.copy()).reshape(*cube.shape[:2], -1)

    random = np.random.default_rng(0)
    # Noise breaks the ties in which a rank filter would hide a change.
    plain = sample.cube * random.uniform(0.99, 1.01, sample.cube.shape)
    altered = _with_altered_block(plain, random)
    whole = picture(altered)
    followed = np.argwhere(~agree(picture(plain), whole))
    if not len(followed):
        return None
    radius = max(0, int(np.abs(followed - _MIDDLE).max()) - _BLOCK_RADIUS)
    if radius > LARGEST_MEASURED:
        return None
    # A window gives the same values in a part of the image. Positions and statistics do not.
    if radius == 0:
        order = random.permutation(_SIDE**2)[: _SIDE * _MIDDLE].reshape(_MIDDLE, _SIDE)
        part = np.unravel_index(order, (_SIDE, _SIDE))
        return 0 if agree(whole[part], picture(altered[part])).all() else None
    cut, inner = np.s_[3:-2, 5:-1], np.s_[radius:-radius, radius:-radius]
    return radius if agree(whole[cut][inner], picture(altered[cut])[inner]).all() else None


def _with_altered_block(cube: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Slight changes pass an edge-preserving filter, and new extremes move a range or a rank."""
    altered = cube.copy()
    span = slice(_MIDDLE - _BLOCK_RADIUS, _MIDDLE + _BLOCK_RADIUS + 1)
    block = altered[span, span]
    block *= random.uniform(0.95, 1.05, block.shape)
    block[::2, ::2] = np.abs(cube).max() * random.uniform(2, 4, block[::2, ::2].shape)
    block[::4, 2::4] = block[2::4, ::4] = cube.min() - abs(cube.min()) / 2
    return altered
