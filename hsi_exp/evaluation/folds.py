"""Folds of the training pixels. Rows are positions in the list of those pixels."""

import numpy as np

from hsi_exp.classifiers.base import Fold


def stratified_folds(labels: np.ndarray, count: int, seed: int) -> list[Fold]:
    """Classes with fewer pixels than folds stay in training.

    If fewer than two classes are that large, there are as many folds as two classes can fill.
    """
    classes, sizes = np.unique(labels, return_counts=True)
    count = min(count, int(np.sort(sizes)[-2]))
    if count < 2:
        return []
    random = np.random.default_rng(seed)
    large = [random.permutation(np.flatnonzero(labels == c)) for c in classes[sizes >= count]]
    dealt = np.concatenate(large)
    fold_of = np.full(len(labels), -1)
    fold_of[dealt] = np.arange(len(dealt)) % count
    return [(np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(count)]
