"""Which atoms represent each pixel (Yang et al., Land 11(5):702, Eqs. 1, 8 and 9).

Each function returns an (n, N) mask. Ties go to the earlier class and the earlier atom.
"""

import numpy as np
from numba import njit

from hsi_exp.classifiers.solvers.problem import Atoms


def nearest_classes(atoms: Atoms, distances: np.ndarray, classes: int) -> np.ndarray:
    """All atoms of the classes that have the nearest sample."""
    nearest = np.minimum.reduceat(distances, atoms.bounds[:-1], axis=1)
    return np.repeat(_lowest(nearest, classes), np.diff(atoms.bounds), axis=1)


def local_neighbors(
    atoms: Atoms, distances: np.ndarray, classes: int, neighbors: int, gamma: float
) -> np.ndarray:
    """The nearest samples of each of the classes with the largest sum of exp(-distance).

    With an RBF kernel the sum is of kernel values. Its features may be on any scale, and on a small
    one exp(-distance) is 1 for every sample, which would only count them.
    """
    cutoffs, log_density = np.empty((2, len(distances), len(atoms.classes)))
    for column, members in enumerate(atoms.classes):
        near = distances[:, members]
        if near.shape[1] > neighbors:
            near = np.partition(near, neighbors - 1, axis=1)[:, :neighbors]
        cutoffs[:, column] = near.max(axis=1)
        lengths = gamma * near if gamma else np.sqrt(near)
        # In log space: on raw counts every exp(-distance) underflows.
        least = lengths.min(axis=1, keepdims=True)
        log_density[:, column] = np.log(np.exp(least - lengths).sum(axis=1)) - least[:, 0]
    selected = np.zeros(distances.shape, bool)
    _mark(distances, atoms.bounds, _lowest(-log_density, classes), cutoffs, neighbors, selected)
    return selected


def _lowest(scores: np.ndarray, count: int) -> np.ndarray:
    chosen = np.zeros(scores.shape, bool)
    np.put_along_axis(chosen, np.argsort(scores, axis=1, kind="stable")[:, :count], True, axis=1)
    return chosen


@njit(nogil=True, cache=True)
def _mark(
    distances: np.ndarray,
    bounds: np.ndarray,
    chosen: np.ndarray,
    cutoffs: np.ndarray,
    neighbors: int,
    selected: np.ndarray,
) -> None:
    for pixel in range(len(distances)):
        for group in range(len(bounds) - 1):
            if not chosen[pixel, group]:
                continue
            cutoff, room = cutoffs[pixel, group], neighbors
            for atom in range(bounds[group], bounds[group + 1]):
                selected[pixel, atom] = distances[pixel, atom] < cutoff
                room -= selected[pixel, atom]
            for atom in range(bounds[group], bounds[group + 1]):
                if room > 0 and distances[pixel, atom] == cutoff:
                    selected[pixel, atom] = True
                    room -= 1
