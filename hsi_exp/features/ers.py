"""Entropy-rate superpixels (Liu, Tuzel, Ramalingam and Chellappa, CVPR 2011).

Greedily join pixels of an 8-connected grid, by the gain in the entropy rate of a random walk
plus a term that favours regions of equal size. Gains only ever fall, so a lazy heap is exact.
"""

import numpy as np
from numba import njit

EDGE_SIGMA = 5.0
_BALANCE = 0.5
_STEPS = ((0, 1), (1, 0), (1, 1), (-1, 1))
_ARITY = 4


def grid_edges(guide: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(edges, 2) flat indices of touching valid pixels, and the differences across them."""
    guide = np.atleast_3d(guide).astype(np.float64, copy=False)
    height, width = valid.shape
    index = np.arange(valid.size, dtype=np.int32).reshape(valid.shape)
    ends, differences = [], []
    for down, right in _STEPS:
        here = np.s_[max(0, -down) : height - max(0, down), : width - right]
        there = np.s_[max(0, down) : height - max(0, -down), right:]
        both = valid[here] & valid[there]
        ends.append(np.column_stack([index[here][both], index[there][both]]))
        step = guide[here] - guide[there]
        differences.append(np.sqrt(np.vecdot(step, step)[both] * (down**2 + right**2)))
    return np.concatenate(ends), np.concatenate(differences)


def entropy_rate_superpixels(guide: np.ndarray, valid: np.ndarray, count: int) -> np.ndarray:
    """(H, W) region numbers from 0, and -1 at invalid pixels.

    `guide` is (H, W) or (H, W, channels), in units such as grey levels 0 to 255. There are
    `count` regions, unless the valid pixels are fewer, or lie in more pieces, than that.
    """
    ends, differences = grid_edges(guide, valid)
    weights = np.exp(-(differences**2) / (2 * EDGE_SIGMA**2))
    roots = _merge(ends, weights, valid.size, int(valid.sum()), count).reshape(valid.shape)
    regions = np.full(valid.shape, -1, np.int32)
    regions[valid] = np.unique(roots[valid], return_inverse=True)[1]
    return regions


@njit(nogil=True, cache=True, inline="always")
def _f(t: float) -> float:
    return t * np.log2(t) if t > 0 else 0.0


@njit(nogil=True, cache=True, inline="always")
def _entropy_gain(weight: float, first_loop: float, second_loop: float) -> float:
    a, b = first_loop - weight, second_loop - weight
    return _f(weight + a) + _f(weight + b) - _f(a) - _f(b) - 2 * _f(weight)


@njit(nogil=True, cache=True, inline="always")
def _root(parent: np.ndarray, pixel: int) -> int:
    while parent[pixel] != pixel:
        parent[pixel] = parent[parent[pixel]]
        pixel = parent[pixel]
    return pixel


@njit(nogil=True, cache=True)
def _sink(gains: np.ndarray, edges: np.ndarray, size: int, at: int, gain: float, edge: int) -> None:
    while _ARITY * at + 1 < size:
        best = first = _ARITY * at + 1
        for child in range(first + 1, min(first + _ARITY, size)):
            best = child if gains[child] > gains[best] else best
        if gains[best] <= gain:
            break
        gains[at], edges[at], at = gains[best], edges[best], best
    gains[at], edges[at] = gain, edge


@njit(nogil=True, cache=True)
def _merge(
    ends: np.ndarray, weights: np.ndarray, nodes: int, pixels: int, count: int
) -> np.ndarray:
    loops = np.zeros(nodes)
    for edge in range(len(ends)):
        loops[ends[edge, 0]] += weights[edge]
        loops[ends[edge, 1]] += weights[edge]
    total = max(loops.sum(), 1e-300)
    loops /= total
    weights /= total
    share = np.empty(pixels + 2)  # f(size / pixels), by size
    for size in range(pixels + 2):
        share[size] = _f(size / pixels)

    waiting = len(ends)
    gains, edges = np.empty(waiting), np.arange(waiting).astype(np.int32)
    largest = 0.0
    for edge in range(waiting):
        gains[edge] = _entropy_gain(weights[edge], loops[ends[edge, 0]], loops[ends[edge, 1]])
        largest = max(largest, gains[edge])
    first_balance = 1 - share[2] + 2 * share[1]
    balance = _BALANCE * count * largest / max(first_balance, 1e-300)
    gains += balance * first_balance
    for at in range(waiting // _ARITY, -1, -1):
        if at < waiting:
            _sink(gains, edges, waiting, at, gains[at], edges[at])

    parent, sizes = np.arange(nodes).astype(np.int32), np.ones(nodes, np.int32)
    regions = pixels
    while regions > count and waiting > 0:
        edge = edges[0]
        i, j = ends[edge, 0], ends[edge, 1]
        a, b = _root(parent, i), _root(parent, j)
        if a != b:
            joined = 1 - share[sizes[a] + sizes[b]] + share[sizes[a]] + share[sizes[b]]
            gain = _entropy_gain(weights[edge], loops[i], loops[j]) + balance * joined
            _sink(gains, edges, waiting, 0, gain, edge)
            if edges[0] != edge:
                continue
            if sizes[a] < sizes[b]:
                a, b = b, a
            parent[b] = a
            sizes[a] += sizes[b]
            loops[i] -= weights[edge]
            loops[j] -= weights[edge]
            regions -= 1
        waiting -= 1
        _sink(gains, edges, waiting, 0, gains[waiting], edges[waiting])
    for pixel in range(nodes):
        parent[pixel] = _root(parent, pixel)
    return parent
