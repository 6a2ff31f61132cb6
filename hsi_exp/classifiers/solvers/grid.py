"""The winning classes for many values of lam and of the number of classes K at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hsi_exp.classifiers.solvers.iterative import IterativeSolver
from hsi_exp.classifiers.solvers.nested import nested_winners
from hsi_exp.classifiers.solvers.problem import Atoms, Equations, Pixels
from hsi_exp.runtime.threads import chunks, map_threads

_CHUNK_VALUES = 2**17


def grid_winners(
    atoms: Atoms,
    equations: Equations,
    X: np.ndarray,
    distances: np.ndarray | None,
    ranks_of: Callable[[np.ndarray], np.ndarray] | None,
    lams: list[float],
    wanted: np.ndarray,
) -> np.ndarray:
    """(n, lams, K) class indices, or -1 for a point that is best solved by itself.

    `wanted` is a (lams, K) mask of the points to solve. The others cost nothing, and get -1.
    `ranks_of` gives the atoms' ranks from their distances. Without it, each pixel uses all atoms.
    """
    if equations.classwise or not (ranks_of or equations.tikhonov):
        return np.full((len(X), len(lams), 1), -1)
    winners = np.full((len(X), len(lams), wanted.shape[1] if ranks_of else 1), -1, np.int32)
    equations, used = replace(equations, lam=1.0), np.flatnonzero(wanted.any(axis=1))
    lams, most = [lams[row] for row in used], wanted.nonzero()[1].max() + 1
    wanted = np.ascontiguousarray(wanted[used, :most])
    iterative = None if ranks_of else IterativeSolver(atoms, equations, labels_only=True)

    def work(part: slice) -> np.ndarray:
        pixels = Pixels(
            X[part], atoms.distances_to(X[part]) if distances is None else distances[part]
        )
        if ranks_of:
            ranks = ranks_of(pixels.distances)
            return nested_winners(atoms, equations, pixels, ranks, lams, wanted)
        assert iterative is not None
        return np.asarray(iterative.for_lams(pixels, lams).argmin(axis=2).T[..., None])

    size = max(16, _CHUNK_VALUES // len(atoms) // len(lams))
    found = np.concatenate(map_threads(work, chunks(len(X), size)))
    winners[:, used, : found.shape[2]] = found
    return winners
