"""Eqs. 1 to 7 of the SPCM paper, and LCMR, one pixel at a time."""

import numpy as np

from tests.literal.filters import padded


def log_matrices(cube, window, S, K, side_windows, correntropy, pixels, valid=None, sigma=0.05):
    r = window // 2
    wide = padded(cube, 2 * r)
    usable = None if valid is None else padded(valid, 2 * r)
    shifts = (0, -r, r) if side_windows else (0,)
    matrices = []
    for pixel in pixels:
        row, column = divmod(pixel, cube.shape[1])
        centre, best = cube[row, column], None
        for top in (row + r + shift for shift in shifts):
            for left in (column + r + shift for shift in shifts):
                area = np.s_[top : top + window, left : left + window]
                near = (
                    wide[area].reshape(window**2, -1) if valid is None else wide[area][usable[area]]
                )
                cosines = near @ centre / (np.linalg.norm(near, axis=1) * np.linalg.norm(centre))
                order = np.argsort(-cosines)
                score = (cosines[order[:S]].sum() - max(0, S - len(near))) / S  # Eq. 2
                if best is None or score > best[0] + 1e-12:
                    best = score, near[order[:K]]
        q = best[1] - best[1].min(axis=1, keepdims=True)
        q = q / q.max(axis=1, keepdims=True)
        if correntropy:
            gaussians = np.exp(-((q[:, :, None] - q[:, None, :]) ** 2) / (2 * sigma**2))
            M = gaussians.mean(axis=0) / (np.sqrt(2 * np.pi) * sigma)  # Eqs. 3 to 5
        else:
            M = np.cov(q.T)
        values, U = np.linalg.eigh(M + 0.001 * np.trace(M) * np.eye(len(M)))
        matrices.append(U @ np.diag(np.log(values)) @ U.T)  # Eq. 7
    return np.array(matrices)


def triangles(matrices):
    rows, columns = np.triu_indices(matrices.shape[1])
    return matrices[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
