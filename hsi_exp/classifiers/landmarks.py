"""Kernel ridge regression on landmarks: all labels are fitted, in time proportional to them."""

from collections.abc import Iterator, Sequence

import numpy as np

from hsi_exp.classifiers.kernels import Term, pixel_kernel
from hsi_exp.features.views import Views
from hsi_exp.runtime.compiled import compiled
from hsi_exp.runtime.threads import chunks, map_threads

#: Every product has this many pixels, which fill whole tiles of any BLAS and stay in the cache.
BLOCK = 192
#: The labels are summed in this many parts, whatever the number of threads.
_PARTS = 4
#: Landmarks may coincide. This share of the diagonal keeps the system solvable.
_JITTER = 1e-9
#: In widths. Farther values would overflow float32, and their kernel is 0 anyway.
_FARTHEST = 1e6


def choose_landmarks(class_index: np.ndarray, count: int) -> np.ndarray:
    """About `count` rows, shared among the classes by the square roots of their sizes."""
    if len(class_index) <= count:
        return np.arange(len(class_index))
    sizes, random = np.bincount(class_index), np.random.default_rng(0)
    shares, left, roots = np.zeros_like(sizes), count, np.sqrt(sizes)
    rising = np.argsort(sizes, kind="stable")
    for place, k in enumerate(rising):  # What a small class cannot fill goes to the larger ones.
        shares[k] = np.clip(round(left * roots[k] / roots[rising[place:]].sum()), 1, sizes[k])
        left -= shares[k]
    drawn = [
        random.choice(np.flatnonzero(class_index == k), share, replace=False)
        for k, share in enumerate(shares)
    ]
    return np.sort(np.concatenate(drawn))


def rarity_weights(class_index: np.ndarray) -> np.ndarray:
    """The weight of a label of each class. Unweighted least squares would give up a rare class.

    A class counts as at least a quarter of an average one, but no label as more than 100.
    """
    sizes = np.bincount(class_index)
    return np.asarray(np.clip(sizes.mean() / 4 / sizes, 1, 100))


class LandmarkKernel:
    """One term's kernel between any pixels and the landmarks, in float32."""

    def __init__(self, term: Term, landmarks: Views) -> None:
        rows = landmarks.named[term.view].rows().astype(np.float64)
        self._view, self._gaussian, self._centre = term.view, term.kernel == "rbf", rows.mean(0)
        # In these units the kernel is 2^-d² or 2^-d.
        self._scale = (np.sqrt(np.log2(np.e) / 2) if self._gaussian else np.log2(np.e)) / term.width
        rows = (rows - self._centre) * self._scale
        extended = np.c_[-2 * rows, np.ones(len(rows)), np.square(rows).sum(axis=1)]
        self._landmarks = np.ascontiguousarray(extended, np.float32)

    def blocks(self, views: Views) -> Iterator[np.ndarray]:
        """(landmarks, BLOCK) parts of the kernel, the last padded. Each overwrites the previous."""
        rows, (count, width) = views.named[self._view].rows(), self._landmarks.shape
        extended = np.zeros((padded(len(rows)) // BLOCK, width, BLOCK), np.float32)
        _extend(rows, self._centre, self._scale, extended)
        kernel = np.empty((count, BLOCK), np.float32)
        flat = kernel.reshape(-1)
        for block in extended:
            np.matmul(self._landmarks, block, out=kernel)
            _decay(flat, self._gaussian)
            yield kernel

    def weighted(self, views: Views, weights: np.ndarray) -> np.ndarray:
        """Float32 (outputs, landmarks) `weights` times the kernel, as (outputs, padded pixels)."""
        products = np.empty((len(weights), padded(len(views))), np.float32)
        for block, kernel in zip(chunks(products.shape[1], BLOCK), self.blocks(views), strict=True):
            np.matmul(weights, kernel, out=products[:, block])
        return products


def padded(count: int) -> int:
    return count + -count % BLOCK


def landmark_ridge(
    terms: Sequence[Term],
    views: Views,
    landmarks: Views,
    class_index: np.ndarray,
    class_weights: np.ndarray,
    lam: float,
) -> np.ndarray:
    """Solves ``(K_LN W K_NL + lam K_LL) a = K_LN W Y`` for the mean K of the terms' kernels."""
    kernels = [LandmarkKernel(term, landmarks) for term in terms]
    count, roots = len(landmarks), np.sqrt(class_weights)

    def sums(part: slice) -> np.ndarray:
        """The kernel and the targets are stacked, so that one product gives both sums."""
        some, classes = views[part], class_index[part]
        total = np.zeros((count + len(roots),) * 2)
        for chunk in chunks(len(some), 10 * BLOCK):
            own = classes[chunk]
            rows = np.empty((len(total), len(own)))
            rows[count:] = np.diag(roots)[:, own]
            blocks = (kernel.blocks(some[chunk]) for kernel in kernels)
            for block, *values in zip(chunks(len(own), BLOCK), *blocks, strict=True):
                summed = sum(values[1:], values[0])[:, : block.stop - block.start]
                np.multiply(summed, roots[own[block]] / len(terms), out=rows[:count, block])
            total += rows @ rows.T
        return total

    total = np.sum(map_threads(sums, chunks(len(views), -(-len(views) // _PARTS))), axis=0)
    system = total[:count, :count]
    for term in terms:
        system += lam / len(terms) * pixel_kernel(landmarks, landmarks, term)
    system[np.diag_indices(count)] += _JITTER * np.trace(system) / count
    return np.linalg.solve(system, total[:count, count:])


@compiled()
def _extend(rows: np.ndarray, centre: np.ndarray, scale: float, extended: np.ndarray) -> None:
    """Each row becomes (x, |x|², 1), whose product with (-2 l, 1, |l|²) is |x - l|²."""
    width = rows.shape[1]
    for row in range(len(rows)):
        block, place, squared = row // BLOCK, row % BLOCK, 0.0
        for k in range(width):
            value = min(max((rows[row, k] - centre[k]) * scale, -_FARTHEST), _FARTHEST)
            extended[block, k, place] = value
            squared += value * value
        extended[block, width, place], extended[block, width + 1, place] = squared, 1


#: A polynomial for 2^-f on [0, 1], from the highest power down. It is right to about 1e-7.
_POWER = tuple(
    np.polynomial.Chebyshev.interpolate(lambda f: 2.0**-f, 5, (0, 1))
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


@compiled(fastmath=True)
def _decay(squared: np.ndarray, gaussian: bool) -> None:
    """d² becomes 2^-d² or 2^-d in place. Unlike a call of exp, this compiles to vector code."""
    a, b, c, d, e, f = _POWER
    for place in range(len(squared)):
        value = max(squared[place], np.float32(0))
        # The bound keeps clear of denormal numbers, which are very slow.
        value = min(value if gaussian else np.sqrt(value), np.float32(80))
        whole = np.floor(value)
        x = value - whole
        halvings = np.int32((127 - np.int32(whole)) << 23).view(np.float32)
        squared[place] = (((((a * x + b) * x + c) * x + d) * x + e) * x + f) * halvings
