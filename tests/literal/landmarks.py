"""Landmark ridge regression and window means, as their formulas say."""

import numpy as np
from scipy.spatial.distance import cdist


def kernel(terms, first, second):
    total = 0
    for term in terms:
        apart = cdist(first.named[term.view].rows(), second.named[term.view].rows()) / term.width
        total += np.exp(-(apart**2) / 2 if term.kernel == "rbf" else -apart)
    return total / len(terms)


def ridge(terms, views, landmarks, class_index, class_weights, lam):
    K, W = kernel(terms, views, landmarks), np.diag(class_weights[class_index])
    Y = np.eye(len(class_weights))[class_index]
    return np.linalg.solve(K.T @ W @ K + lam * kernel(terms, landmarks, landmarks), K.T @ W @ Y)


def window_means(values, valid, radius):
    rows, columns = np.nonzero(valid)
    means = []
    for row, column in zip(rows, columns, strict=True):
        down, across = radius + 1 - abs(rows - row), radius + 1 - abs(columns - column)
        means.append(np.average(values[valid], axis=0, weights=down.clip(0) * across.clip(0)))
    return np.array(means)
