"""Eqs. 9 to 11 of the WSSKCRT paper, one window per pixel."""

import numpy as np


def padded(array, radius):
    return np.pad(array, [(radius, radius)] * 2 + [(0, 0)] * (array.ndim - 2), mode="symmetric")


def window_filter(cube, window, weighted, pixels=None, valid=None):
    height, width, bands = cube.shape
    wide = padded(cube, window // 2)
    usable = None if valid is None else padded(valid, window // 2)
    filtered = []
    for pixel in range(height * width) if pixels is None else pixels:
        row, column = divmod(pixel, width)
        area = np.s_[row : row + window, column : column + window]
        neighbors = wide[area].reshape(-1, bands) if valid is None else wide[area][usable[area]]
        weights = np.ones(len(neighbors))
        if weighted:
            centre = cube[row, column] - cube[row, column].mean()
            centred = neighbors - neighbors.mean(axis=1, keepdims=True)
            lengths = np.linalg.norm(centred, axis=1) * np.linalg.norm(centre)
            weights = np.abs(centred @ centre / lengths)
        filtered.append(weights / weights.sum() @ neighbors)
    return np.array(filtered)
