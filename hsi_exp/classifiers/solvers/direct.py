"""One Cholesky solve per pixel on its own dictionary, in a compiled loop.

With m atoms and B bands, a linear problem is solved at size min(m, B), through
a = W X' (X W X' + I)^-1 y with W = (lam D)^-1.
"""

import numpy as np

from hsi_exp.classifiers.solvers.lapack import self_product, solve_positive
from hsi_exp.classifiers.solvers.problem import (
    SAME_PIXEL,
    Atoms,
    Equations,
    Pixels,
    class_residuals,
    penalties,
    similarities,
    system_matrix,
)
from hsi_exp.runtime.compiled import compiled

_LARGEST_LINEAR_GRAM = 2048


class DirectSolver:
    def __init__(self, atoms: Atoms, equations: Equations) -> None:
        self._atoms, self._equations = atoms, equations
        stored = equations.gamma or equations.beta or len(atoms) <= _LARGEST_LINEAR_GRAM
        self._gram = atoms.gram(equations.gamma) if stored else np.empty((0, 0))

    def __call__(self, pixels: Pixels, selected: np.ndarray | None = None) -> np.ndarray:
        """Class residuals; infinite for a class with no atom in the pixel's dictionary."""
        atoms, equations = self._atoms, self._equations
        if selected is None:
            selected = np.ones(pixels.distances.shape, bool)
        groups = atoms.bounds if equations.classwise else np.array([0, len(atoms)])
        largest = int(np.add.reduceat(selected, groups[:-1], axis=1, dtype=np.int32).max())
        residuals = np.full((len(selected), len(atoms.classes)), np.inf)
        failed = _solve_chunk(
            atoms.spectra,
            atoms.class_index,
            self._gram,
            groups,
            np.array(pixels.spectra, order="C"),
            pixels.distances,
            selected,
            largest,
            (float(equations.lam), float(equations.beta), float(equations.gamma)),
            equations.tikhonov,
            residuals,
        )
        for pixel, group in np.argwhere(failed):
            start, stop = groups[group : group + 2]
            members = start + np.flatnonzero(selected[pixel, start:stop])
            classes = np.unique(atoms.class_index[members])
            recovered = self._least_squares(pixels.take(np.array([pixel])), members)
            residuals[pixel, classes] = recovered[classes]
        return residuals

    def _least_squares(self, pixel: Pixels, members: np.ndarray) -> np.ndarray:
        """The least-norm answer for a singular system, as with duplicated atoms."""
        atoms, equations = self._atoms, self._equations
        penalty = penalties(pixel.distances[0, members], equations)
        similar = similarities(atoms, pixel, equations.gamma)
        coefficients = np.zeros((1, len(atoms)))
        if self._gram.size:
            gram = self._gram[np.ix_(members, members)]
            system = system_matrix(gram, atoms.class_index[members], equations.beta)
            system += np.diag(penalty)
            coefficients[0, members] = np.linalg.lstsq(system, similar[0, members], rcond=1e-15)[0]
        else:  # Among many atoms, one pixel's system would take the cube of their number.
            coefficients[0, members] = _by_svd(atoms.spectra[members], penalty, pixel.spectra[0])
        kernel = self._gram if equations.gamma else None
        return np.asarray(class_residuals(atoms, kernel, pixel.spectra, similar, coefficients)[0])


def _by_svd(spectra: np.ndarray, penalty: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(X X' + diag(penalty))^-1 X y for the rows X, from the thin SVD of the weighted rows."""
    weights = 1 / np.sqrt(penalty)
    left, singular, right = np.linalg.svd(spectra * weights[:, None], full_matrices=False)
    return np.asarray(weights * (left @ (singular / (singular**2 + 1) * (right @ y))))


@compiled(fastmath={"reassoc", "contract"})
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for position in range(len(first)):
        total += first[position] * second[position]
    return total


@compiled()
def _solve_chunk(
    atoms: np.ndarray,
    class_index: np.ndarray,
    gram: np.ndarray,
    groups: np.ndarray,
    spectra: np.ndarray,
    distances: np.ndarray,
    selected: np.ndarray,
    largest: int,
    numbers: tuple[float, float, float],
    tikhonov: bool,
    residuals: np.ndarray,
) -> np.ndarray:
    lam, beta, gamma = numbers
    bands = atoms.shape[1]
    low_rank = gamma == 0 and beta == 0
    matrix = np.empty((min(largest, bands) if low_rank else largest) ** 2)
    rows = np.empty((largest, bands))
    members = np.empty(largest + 1, np.int64)
    penalty, similar, coefficients = np.empty(largest), np.empty(largest), np.empty(largest)
    failed = np.zeros((len(spectra), len(groups) - 1), np.bool_)
    for pixel in range(len(spectra)):
        y = spectra[pixel]
        same = SAME_PIXEL * _dot(y, y)
        for group in range(len(groups) - 1):
            count = 0
            for atom in range(groups[group], groups[group + 1]):
                members[count] = atom
                count += selected[pixel, atom]
            if count == 0:
                continue
            own = members[:count]
            matches = 0
            for i in range(count):
                distance = distances[pixel, own[i]]
                matches += distance <= same
                if gamma:
                    similar[i] = np.exp(-gamma * distance)
                    distance = -2 * np.expm1(-gamma * distance)
                penalty[i] = lam * distance if tikhonov else lam
            solved = True
            if matches and tikhonov and beta == 0:
                # The pixel is an atom, which represents it for free. Equal atoms share it.
                for i in range(count):
                    coefficients[i] = (distances[pixel, own[i]] <= same) / matches
            elif low_rank and count > bands:
                solved = _solve_in_bands(atoms, own, y, penalty, rows, matrix, coefficients)
            else:
                for i in range(count):
                    coefficients[i] = similar[i] if gamma else _dot(atoms[own[i]], y)
                _fill_system(atoms, class_index, gram, own, beta, penalty, rows, matrix)
                solved = solve_positive(matrix, count, coefficients)
            if not solved:
                failed[pixel, group] = True
            elif gamma:
                _kernel_residuals(gram, class_index, own, similar, coefficients, residuals[pixel])
            else:
                _linear_residuals(atoms, class_index, own, y, coefficients, residuals[pixel])
    return failed


@compiled()
def _fill_system(
    atoms: np.ndarray,
    class_index: np.ndarray,
    gram: np.ndarray,
    members: np.ndarray,
    beta: float,
    penalty: np.ndarray,
    rows: np.ndarray,
    matrix: np.ndarray,
) -> None:
    count = len(members)
    if gram.size == 0:
        for i in range(count):
            for band in range(atoms.shape[1]):
                rows[i, band] = atoms[members[i], band]
        self_product(rows, count, True, matrix)
    for i in range(count):
        line = matrix[i * count : (i + 1) * count]
        if gram.size:
            for j in range(i, count):
                line[j] = gram[members[i], members[j]]
        if beta:
            for j in range(i, count):
                same_class = class_index[members[i]] == class_index[members[j]]
                line[j] *= 1 + beta * (2 if same_class else 1)
        line[i] += penalty[i]


@compiled()
def _solve_in_bands(
    atoms: np.ndarray,
    members: np.ndarray,
    y: np.ndarray,
    penalty: np.ndarray,
    rows: np.ndarray,
    matrix: np.ndarray,
    coefficients: np.ndarray,
) -> bool:
    bands = len(y)
    for i in range(len(members)):
        atom, row, root_weight = atoms[members[i]], rows[i], 1 / np.sqrt(penalty[i])
        for band in range(bands):
            row[band] = atom[band] * root_weight
    self_product(rows, len(members), False, matrix)
    for band in range(bands):
        matrix[band * (bands + 1)] += 1
    error = y.copy()
    if not solve_positive(matrix, bands, error):
        return False
    # The solution is the error y - X a; if it is not, rounding has taken over.
    gap = y - error
    for i in range(len(members)):
        atom = atoms[members[i]]
        coefficient = coefficients[i] = _dot(atom, error) / penalty[i]
        for band in range(bands):
            gap[band] -= coefficient * atom[band]
    return _dot(gap, gap) <= 1e-12 * _dot(y, y)


@compiled()
def _linear_residuals(
    atoms: np.ndarray,
    class_index: np.ndarray,
    members: np.ndarray,
    y: np.ndarray,
    coefficients: np.ndarray,
    out: np.ndarray,
) -> None:
    error = y.copy()
    for i in range(len(members)):
        atom, coefficient = atoms[members[i]], coefficients[i]
        for band in range(len(y)):
            error[band] -= coefficient * atom[band]
        label = class_index[members[i]]
        if i + 1 == len(members) or class_index[members[i + 1]] != label:
            out[label] = _dot(error, error)
            for band in range(len(y)):
                error[band] = y[band]


@compiled()
def _kernel_residuals(
    gram: np.ndarray,
    class_index: np.ndarray,
    members: np.ndarray,
    similar: np.ndarray,
    coefficients: np.ndarray,
    out: np.ndarray,
) -> None:
    first, total = 0, 1.0
    for i in range(len(members)):
        if coefficients[i]:  # A pixel that is an atom has only one.
            pull = coefficients[i] - 2 * similar[i]
            for j in range(first, i):
                pull += 2 * coefficients[j] * gram[members[i], members[j]]
            total += coefficients[i] * pull
        label = class_index[members[i]]
        if i + 1 == len(members) or class_index[members[i + 1]] != label:
            out[label] = max(total, 0.0)
            first, total = i + 1, 1.0
