"""Logarithms of many small symmetric matrices."""

import numpy as np

#: The least ridge, so that the zero matrix of a flat window has a logarithm.
SMALLEST_RIDGE = 1e-12


def log_triangles(triangles: np.ndarray, size: int, ridge: float) -> np.ndarray:
    """logm(M + ridge trace(M) I) of upper triangles, with off-diagonals times sqrt(2)."""
    first, second = np.triu_indices(size)
    matrices = np.zeros((len(triangles), size, size))
    matrices[:, second, first] = triangles
    values, vectors = np.linalg.eigh(matrices)
    values += np.maximum(ridge * values.sum(axis=1, keepdims=True), SMALLEST_RIDGE)
    logs = (vectors * np.log(values)[:, None, :]) @ vectors.transpose(0, 2, 1)
    return np.asarray(logs[:, first, second] * np.where(first == second, 1, np.sqrt(2)))
