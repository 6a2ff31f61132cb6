"""Blocks whose folds lie as far from the training pixels as the map lies from the labels.

This is the idea of kNNDM (Linnenbrink et al. 2024), with square blocks in the place of clusters.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hsi_exp.data.ground import on_the_ground
from hsi_exp.data.scene import Scene

_FEWEST_BLOCKS = 15
#: More would slow the dealing of folds, here and in tuning.
_MOST_BLOCKS = 2000
#: With less of a scene unlabelled, the map is for other ground, at no known distance.
_LEAST_UNLABELLED = 0.1
_BLOCKS_WITHOUT_DISTANCES = 25
#: The mean log ratio of two kinds of distance that counts as a match.
_CLOSE_ENOUGH = 0.1
_SAMPLED = 4000
_QUANTILES = np.linspace(0.01, 0.99, 50)


@dataclass(frozen=True, eq=False)
class _Labels:
    """Each labelled pixel's (row, column), and its field's middle and longer side.

    A field with no more than a block's share of the labels has a side of 0, so it is never cut.
    """

    places: np.ndarray
    middles: np.ndarray
    extents: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, fields: np.ndarray) -> "_Labels":
        low = np.full((fields.max() + 1, 2), places.max())
        high = np.zeros_like(low)
        for axis in (0, 1):
            np.minimum.at(low[:, axis], fields, places[:, axis])
            np.maximum.at(high[:, axis], fields, places[:, axis])
        is_large = np.bincount(fields) > len(fields) / _FEWEST_BLOCKS
        extents = (high - low + 1).max(axis=1) * is_large
        return cls(places, ((low + high) // 2)[fields], extents[fields])

    def take(self, rows: np.ndarray) -> "_Labels":
        return _Labels(self.places[rows], self.middles[rows], self.extents[rows])

    def blocks(self, side: int) -> np.ndarray:
        """Each pixel's block, from 0. A field that would fit into a block goes whole to one."""
        cells = np.where((self.extents <= side)[:, None], self.middles, self.places) // side
        numbers = cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1]
        return np.unique(numbers, return_inverse=True)[1]


def matched_blocks(scene: Scene, folds: int, size: int | None) -> tuple[np.ndarray, int]:
    """The block of each labelled pixel, from 0, and a block's side, which `size` may fix."""
    assert scene.fields is not None
    # The blocks belong to the labels, so every repeat has the same ones.
    random = np.random.default_rng(0)
    places = np.argwhere(scene.labelled) if scene.ground is None else scene.ground[:, :2]
    names, fields = np.unique(scene.fields[scene.labelled], return_inverse=True)
    corner = places.min(axis=0)
    labels = _Labels.of(places - corner, fields)
    if size is not None:
        return labels.blocks(size), size
    # Both kinds of distance are measured to the same sample, so thinning lengthens both alike.
    sample = labels.take(random.permutation(len(places))[:_SAMPLED])
    sides = np.unique(np.geomspace(1, labels.places.max() + 1, 30).round().astype(int))
    layouts = {int(side): sample.blocks(side) for side in sides}
    counts = {side: int(blocks.max()) + 1 for side, blocks in layouts.items()}
    unlabelled = scene.valid & ~scene.labelled
    if np.count_nonzero(unlabelled) < _LEAST_UNLABELLED * np.count_nonzero(scene.valid):
        wanted = max(_BLOCKS_WITHOUT_DISTANCES, folds)
        side = min(counts, key=lambda side: abs(np.log(counts[side] / wanted)))
        return labels.blocks(side), side
    mapped = _some_places(unlabelled, random)
    mapped = mapped if scene.ground is None else on_the_ground(scene.frames, mapped)[:, :2]
    # Ground that is unlabelled in one image may be labelled in another.
    in_use = np.maximum(KDTree(sample.places).query(mapped - corner)[0], 1)
    # A handful of polygons is not cut up merely to make more blocks.
    fewest = max(folds, min(_FEWEST_BLOCKS, len(names)))
    allowed = [side for side, count in counts.items() if fewest <= count <= _MOST_BLOCKS] or [1]
    gaps = {}
    for side in allowed:
        held_out = _held_out_distances(sample.places, layouts[side], folds, random)
        gaps[side] = np.log(np.quantile(held_out, _QUANTILES) / np.quantile(in_use, _QUANTILES))
    # Scattered labels are far enough apart already, and only chance would favour larger blocks.
    is_scattered = gaps[allowed[0]].mean() > -_CLOSE_ENOUGH
    side = allowed[0] if is_scattered else min(gaps, key=lambda side: np.abs(gaps[side]).mean())
    return labels.blocks(side), side


def _some_places(mask: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The (row, column) of pixels drawn evenly from a mask, without listing them all."""
    in_row = np.count_nonzero(mask, axis=1)
    drawn = random.multinomial(_SAMPLED, in_row / in_row.sum())
    rows = np.flatnonzero(drawn)
    columns = [random.choice(np.flatnonzero(mask[row]), drawn[row]) for row in rows]
    return np.column_stack([np.repeat(rows, drawn[rows]), np.concatenate(columns)])


def _held_out_distances(
    places: np.ndarray, blocks: np.ndarray, folds: int, random: np.random.Generator
) -> np.ndarray:
    """From each pixel to the nearest one in another fold, with the blocks dealt at random."""
    fold_of = random.permutation(blocks.max() + 1)[blocks] % folds
    return np.concatenate(
        [KDTree(places[fold_of != k]).query(places[fold_of == k])[0] for k in range(folds)]
    ).clip(1)
