"""A pixel's residuals for every lam and every number of classes K, at the cost of a few solves.

With atoms in the order of their classes' ranks, the dictionaries of K = 1, 2, ... are nested, and
a leading block of one Cholesky factor is the factor of each. Where a linear dictionary is much
longer than the bands, ``a = D^-1 X (X' D^-1 X + lam I)^-1 y`` is cheaper, and its matrix is a
running sum that serves every lam.
"""

from collections.abc import Sequence

import numpy as np

from hsi_exp.classifiers.solvers.lapack import (
    factorise,
    self_product,
    solve_positive,
    substitute,
    substitute_back,
)
from hsi_exp.classifiers.solvers.problem import (
    SAME_PIXEL,
    Atoms,
    Equations,
    Pixels,
    penalties,
    similarities,
    system_matrix,
)
from hsi_exp.runtime.compiled import compiled

#: Beyond this ratio of a system's trace to its least penalty, rounding needs the direct solver.
_WORST_CONDITION = 1e12
#: With more atoms, gathering from their linear Gram matrix is slower than a product.
_STORED_GRAM = 1024


def nested_winners(
    atoms: Atoms,
    equations: Equations,
    pixels: Pixels,
    ranks: np.ndarray,
    lams: Sequence[float],
    wanted: np.ndarray,
) -> np.ndarray:
    """(n, lams, K) indices of the winning classes; -1 where the direct solver must decide.

    `equations` has a lam of 1. Only the points of the (lams, K) mask `wanted` are solved, and the
    last K must have one.
    """
    values, most_classes = np.array(lams, float), wanted.shape[1]
    similar = similarities(atoms, pixels, equations.gamma)
    penalty = penalties(pixels.distances, equations)
    bands = np.inf if equations.gamma or equations.beta else atoms.spectra.shape[1]
    winners = np.full((len(ranks), len(lams), most_classes), -1, np.int32)
    # If the factors serve up to n classes, blocks[l, n] is the largest K that lam l needs of its
    # factor, and beyond[n] is the cost of solving the remaining points in the bands.
    blocks = np.maximum.accumulate(np.pad(wanted, ((0, 0), (1, 0))) * range(most_classes + 1), 1)
    beyond = np.r_[wanted.sum(axis=0)[::-1].cumsum()[::-1] * 2 * bands**3, 0]
    points = np.argwhere(wanted.T)[:, ::-1].copy()
    kernel = atoms.gram(equations.gamma) if equations.gamma else np.empty((0, 0))
    for pixel, y in enumerate(pixels.spectra):
        order = np.argsort(ranks[pixel], kind="stable")
        ends = np.searchsorted(ranks[pixel, order], np.arange(most_classes + 1))
        own = order[: ends[-1]]
        if pixels.distances[pixel, own].min() <= SAME_PIXEL * (y @ y):
            continue
        X, k, d = atoms.spectra[own], similar[pixel, own], penalty[pixel, own]
        a = np.zeros((len(lams), most_classes, len(own)))
        nested = int(((ends**3.0)[blocks].sum(axis=0) + beyond).argmin())
        if nested:
            first = own[: ends[nested]]
            system = _gram(atoms, equations.gamma, first)
            if equations.beta:
                system = system_matrix(system, atoms.class_index[first], equations.beta)
            _solve_nested(system, d, k, values, ends[1:], blocks[:, nested].copy(), a)
        if nested < most_classes:
            _solve_in_bands(X, y.copy(), d, values, ends, nested, wanted, a)
        found = _winning_ranks(X, kernel, own, k, ends, points, a)
        trace = len(own) if equations.gamma else atoms.norms[own].sum()
        sound = trace <= _WORST_CONDITION * values * d.min()
        sound &= np.isfinite(a.sum(axis=(1, 2)))
        classes = atoms.class_index[own[ends[found]]]
        winners[pixel, points[:, 0], points[:, 1]] = np.where(sound[points[:, 0]], classes, -1)
    return winners


@compiled()
def _solve_in_bands(
    X: np.ndarray,
    y: np.ndarray,
    d: np.ndarray,
    lams: np.ndarray,
    ends: np.ndarray,
    first: int,
    wanted: np.ndarray,
    a: np.ndarray,
) -> None:
    """Fill `a` for the wanted points with more than `first` classes."""
    bands, start = len(y), 0
    total, added = np.zeros(bands * bands), np.zeros(bands * bands)
    errors, factor = np.empty((len(lams), bands)), np.empty(bands * bands)
    used = np.empty(len(lams), np.int64)
    for rank in range(first, wanted.shape[1]):
        end, count = ends[rank + 1], 0
        for point in range(len(lams)):
            if wanted[point, rank]:
                used[count] = point
                count += 1
        if count == 0:
            continue
        rows = np.empty((end - start, bands))
        for i in range(end - start):
            atom, row, root_weight = X[start + i], rows[i], 1 / np.sqrt(d[start + i])
            for band in range(bands):
                row[band] = atom[band] * root_weight
        self_product(rows, len(rows), False, added)
        for i in range(len(total)):
            total[i] += added[i]
        for j in range(count):
            for i in range(len(total)):
                factor[i] = total[i]
            for band in range(bands):
                factor[band * (bands + 1)] += lams[used[j]]
                errors[j, band] = y[band]
            if not solve_positive(factor, bands, errors[j]):
                errors[j, 0] = np.nan
        products, start = errors[:count] @ X[:end].T, end
        for j in range(count):
            for i in range(end):
                a[used[j], rank, i] = products[j, i] / d[i]


@compiled()
def _solve_nested(
    system: np.ndarray,
    d: np.ndarray,
    k: np.ndarray,
    lams: np.ndarray,
    ends: np.ndarray,
    blocks: np.ndarray,
    a: np.ndarray,
) -> None:
    """a[l, e] = (system + lams[l] diag(d))^-1 k in ends[e] rows, for e < blocks[l]; or NaN."""
    factor, z = np.empty(system.size), np.empty(len(system))
    for point in range(len(lams)):
        if blocks[point] == 0:
            continue
        size = ends[blocks[point] - 1]
        for i in range(size):
            source, target = system[i, i:], factor[i * size + i :]
            for j in range(size - i):
                target[j] = source[j]
            target[0] += lams[point] * d[i]
            z[i] = k[i]
        if not factorise(factor, size):
            z[0] = np.nan
        substitute(factor, size, False, z)
        # With zeros after a block's entries, the whole factor gives that block's solution.
        for rank in range(blocks[point]):
            for i in range(size):
                a[point, rank, i] = z[i] if i < ends[rank] else 0
        substitute_back(factor, size, a[point, : blocks[point]])


def _gram(atoms: Atoms, gamma: float, members: np.ndarray) -> np.ndarray:
    if gamma or len(atoms) <= _STORED_GRAM:
        return np.asarray(atoms.gram(gamma).take(members, axis=0).take(members, axis=1))
    X = atoms.spectra[members]
    return np.asarray(X @ X.T)


@compiled(fastmath={"reassoc", "contract"})
def _winning_ranks(
    X: np.ndarray,
    kernel: np.ndarray,
    own: np.ndarray,
    k: np.ndarray,
    ends: np.ndarray,
    points: np.ndarray,
    a: np.ndarray,
) -> np.ndarray:
    """For each row of `points`, which holds the index of a lam and of a K, in the order of K.

    A class's residual, less the pixel's own squared length, is a_c' K_c a_c - 2 a_c' k_c.
    `kernel` is the Gram matrix of all atoms, and is empty for the linear kernel.
    """
    least, found, first = np.full(len(points), np.inf), np.zeros(len(points), np.int64), 0
    for rank in range(a.shape[1]):
        start, size = ends[rank], ends[rank + 1] - ends[rank]
        while points[first, 1] < rank:
            first += 1
        mine = np.empty((len(points) - first, size))
        for j in range(len(mine)):
            source = a[points[first + j, 0], points[first + j, 1], start:]
            for i in range(size):
                mine[j, i] = source[i]
        block = np.empty((size, size)) if kernel.size else X[start : start + size]
        for i in range(size if kernel.size else 0):
            for j in range(size):
                block[i, j] = kernel[own[start + i], own[start + j]]
        product = mine @ block
        other = mine if kernel.size else product
        for j in range(len(mine)):
            residual = 0.0
            for i in range(product.shape[1]):
                residual += product[j, i] * other[j, i]
            for i in range(size):
                residual -= 2 * mine[j, i] * k[start + i]
            if residual < least[first + j]:
                least[first + j], found[first + j] = residual, rank
    return found
