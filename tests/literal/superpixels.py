"""ERS by exhaustive greedy search, and superpixel descriptors and kernels by plain loops."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist


def ers(grey, count):
    def f(t):
        return t * np.log2(t) if t > 0 else 0

    places = list(np.ndindex(grey.shape))
    weights = {}
    for (i, p), (j, q) in itertools.combinations(enumerate(places), 2):
        if max(abs(p[0] - q[0]), abs(p[1] - q[1])) == 1:
            d = abs(grey[p] - grey[q]) * np.hypot(p[0] - q[0], p[1] - q[1])
            weights[i, j] = np.exp(-(d**2) / (2 * 5**2))
    loops = np.array([sum(w for e, w in weights.items() if i in e) for i in range(len(places))])
    weights = {edge: w / loops.sum() for edge, w in weights.items()}
    loops, region = loops / loops.sum(), np.arange(len(places))

    def entropy(edge):
        w = weights[edge]
        a, b = loops[edge[0]] - w, loops[edge[1]] - w
        return f(w + a) + f(w + b) - f(a) - f(b) - 2 * f(w)

    def balance(edge):
        p, q = (np.mean(region == region[end]) for end in edge)
        return 1 - f(p + q) + f(p) + f(q)

    strength = 0.5 * count * max(map(entropy, weights)) / balance((0, 1))
    while len(set(region)) > count:
        open_edges = [edge for edge in weights if region[edge[0]] != region[edge[1]]]
        i, j = max(open_edges, key=lambda edge: entropy(edge) + strength * balance(edge))
        region[region == region[j]] = region[i]
        loops[[i, j]] -= weights[i, j]
    return region.reshape(grey.shape)


def adjacent_weights(cube, regions, sigma_d, sigma_r, with_itself=True):
    """The means, and the row-normalised weights of Eq. 10."""
    count = regions.max() + 1
    means = np.array([cube[regions == i].mean(axis=0) for i in range(count)])
    centroids = [np.argwhere(regions == i).mean(axis=0) / max(regions.shape) for i in range(count)]
    touching = np.eye(count, dtype=bool)
    for row, column in np.ndindex(regions.shape):
        for other in (regions[row : row + 2, column][-1], regions[row, column : column + 2][-1]):
            if min(other, regions[row, column]) >= 0:
                touching[regions[row, column], other] = touching[other, regions[row, column]] = True
    if not with_itself:
        np.fill_diagonal(touching, False)
    weights = touching * rbf(centroids, centroids, sigma_d) * rbf(means, means, sigma_r)
    return means, weights / weights.sum(axis=1, keepdims=True)


def rbf(first, second, sigma):
    return np.exp(-cdist(first, second, "sqeuclidean") / (2 * sigma**2))


def rmk_residuals(train, labels, test, sigma, lam, tau, eta):
    """`train` and `test` list the spectra, and then each scale's descriptors."""
    M = len(train) - 1
    shares = [1 - eta] + [eta / M] * M
    As = [share * rbf(view, view, sigma) for share, view in zip(shares, train, strict=True)]
    A, c = sum(As), lam * (1 + eta / M)
    G = (sum(part @ part.T for part in As) + tau / c * A @ A.T) / (lam + tau)
    P = sum(share * rbf(a, b, sigma) for share, a, b in zip(shares, test, train, strict=True))
    residuals = []
    for p in P:
        a = A.T @ np.linalg.solve(np.eye(len(A)) + G, p) / c
        own = [labels == k for k in np.unique(labels)]
        residuals.append([np.sum((p - A[:, k] @ a[k]) ** 2) / np.sum(a[k] ** 2) for k in own])
    return np.array(residuals)
