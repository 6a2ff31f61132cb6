"""Entropy-rate superpixels (Liu, Tuzel, Ramalingam and Chellappa, CVPR 2011).

Greedily join pixels of an 8-connected grid, by the gain in the entropy rate of a random walk
plus a term that favours regions of equal size. Gains only ever fall, so a stored gain is an upper
bound and lazy evaluation is exact. Only the edges with the highest bounds are in a heap at a time;
the others are refreshed in memory order, which is several times faster than one large heap.
"""

import numpy as np
from numba import njit

EDGE_SIGMA = 5.0
_BALANCE = 0.5
_STEPS = ((0, 1), (1, 0), (1, 1), (-1, 1))
_ARITY = 4
_ROUND_SHARE = 1 / 8
_SAMPLED_GAINS = 512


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
    return _f(first_loop) + _f(second_loop) - _f(a) - _f(b) - 2 * _f(weight)


@njit(nogil=True, cache=True)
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

    # Each edge's entropy gain, and the sum of its two loops when that was computed.
    known = np.empty((len(ends), 2))
    largest = 0.0
    for edge in range(len(ends)):
        first, second = loops[ends[edge, 0]], loops[ends[edge, 1]]
        known[edge, 0], known[edge, 1] = _entropy_gain(weights[edge], first, second), first + second
        largest = max(largest, known[edge, 0])
    first_balance = 1 - share[2] + 2 * share[1]
    balance = _BALANCE * count * largest / max(first_balance, 1e-300)
    bounds = known[:, 0] + balance * first_balance
    parent, sizes = np.arange(nodes).astype(np.int32), np.ones(nodes, np.int32)

    def current_gain(edge: int) -> float:
        i, j = ends[edge, 0], ends[edge, 1]
        a, b = _root(parent, i), _root(parent, j)
        if a == b:
            return -np.inf
        joined = 1 - share[sizes[a] + sizes[b]] + share[sizes[a]] + share[sizes[b]]
        if known[edge, 1] != loops[i] + loops[j]:
            known[edge, 0] = _entropy_gain(weights[edge], loops[i], loops[j])
            known[edge, 1] = loops[i] + loops[j]
        return known[edge, 0] + balance * joined

    # Edges between regions are `open_edges[:remaining]`, with `bounds` in the same order.
    open_edges, remaining = np.arange(len(ends)).astype(np.int32), len(ends)
    gains, places = np.empty(len(ends)), np.empty(len(ends), np.int32)
    regions = pixels
    while regions > count and remaining > 0:
        sample = np.sort(bounds[: remaining : 1 + remaining // _SAMPLED_GAINS])
        threshold = sample[len(sample) - 1 - int(_ROUND_SHARE * len(sample))]
        kept = waiting = 0
        for place in range(remaining):
            edge, bound = open_edges[place], bounds[place]
            if bound >= threshold and bound > -np.inf:
                bound = current_gain(edge)
                if bound >= threshold and bound > -np.inf:
                    gains[waiting], places[waiting] = bound, kept
                    waiting += 1
            open_edges[kept], bounds[kept] = edge, bound
            kept += bound > -np.inf
        remaining = kept
        for at in range((waiting + _ARITY - 2) // _ARITY - 1, -1, -1):
            _sink(gains, places, waiting, at, gains[at], places[at])
        while regions > count and waiting > 0:
            place = places[0]
            edge = open_edges[place]
            gain = bounds[place] = current_gain(edge)
            if gain >= threshold and gain > -np.inf:
                _sink(gains, places, waiting, 0, gain, place)
                if places[0] != place:
                    continue
                a, b = _root(parent, ends[edge, 0]), _root(parent, ends[edge, 1])
                if sizes[a] < sizes[b]:
                    a, b = b, a
                parent[b] = a
                sizes[a] += sizes[b]
                loops[ends[edge, 0]] -= weights[edge]
                loops[ends[edge, 1]] -= weights[edge]
                bounds[place] = -np.inf
                regions -= 1
            waiting -= 1
            _sink(gains, places, waiting, 0, gains[waiting], places[waiting])
    for pixel in range(nodes):
        parent[pixel] = _root(parent, pixel)
    return parent
