"""The training atoms, the pixels to represent, and the equations that join them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hsi_exp.classifiers.distances import Distances
from hsi_exp.runtime.bounded import BoundedCache
from hsi_exp.runtime.compiled import compiled
from hsi_exp.runtime.limits import require_memory

#: A pixel this close to an atom, relative to its squared length, is that atom.
SAME_PIXEL = 1e-12
_REMEMBERED_BYTES = 24 * 2**20


@dataclass(frozen=True)
class Equations:
    """((1 + beta) K + beta Q + lam D) a = k. `gamma` is 0 for the linear kernel."""

    lam: float
    beta: float
    gamma: float
    tikhonov: bool
    classwise: bool


@dataclass(frozen=True, eq=False)
class Basis:
    """Eigenvalues and eigenvectors of (1 + beta) K + beta Q.

    For the plain linear kernel they come from the thin SVD X = vectors · sqrt(values) · right.
    """

    values: np.ndarray
    vectors: np.ndarray
    right: np.ndarray | None = None

    @cached_property
    def single(self) -> np.ndarray:
        return self.vectors.astype(np.float32)

    @cached_property
    def squared(self) -> np.ndarray:
        return self.single**2

    def project(self, spectra: np.ndarray, similarities: np.ndarray | None) -> np.ndarray:
        """vectors' k for each pixel."""
        if self.right is None:
            return np.asarray(similarities @ self.vectors)
        return np.asarray((spectra @ self.right.T) * np.sqrt(self.values))


class Pixels(NamedTuple):
    """A chunk of (n, B) spectra and, where needed, their (n, N) squared distances to the atoms."""

    spectra: np.ndarray
    distances: np.ndarray

    def take(self, rows: np.ndarray) -> "Pixels":
        return Pixels(self.spectra[rows], self.distances[rows])


class Atoms:
    """Training spectra in class order, and the factorisations that serve all pixels."""

    def __init__(self, spectra: np.ndarray, class_index: np.ndarray) -> None:
        order = np.argsort(class_index, kind="stable")
        self.spectra = np.ascontiguousarray(spectra[order])
        self.class_index = class_index[order].astype(np.int64)
        self.bounds = np.searchsorted(self.class_index, np.arange(class_index.max() + 2))
        self.classes = [slice(start, stop) for start, stop in pairwise(self.bounds)]
        self.norms = np.einsum("ij,ij->i", self.spectra, self.spectra)
        self.distances_to = Distances(self.spectra)
        self._remembered = BoundedCache(max(3, _REMEMBERED_BYTES // (16 * len(self) ** 2)))

    def __len__(self) -> int:
        return len(self.spectra)

    def __getstate__(self) -> dict[str, np.ndarray]:
        return {"spectra": self.spectra, "class_index": self.class_index}

    def __setstate__(self, state: dict[str, np.ndarray]) -> None:
        # Compiled loops index by class without checks, and this may come from a file.
        class_index = np.unique(state["class_index"], return_inverse=True)[1]
        Atoms.__init__(self, state["spectra"], class_index)

    @cached_property
    def median_gamma(self) -> float:
        """The median of 1 / |x_i - mean|², leaving out samples that equal the mean."""
        spread = np.square(self.spectra - self.spectra.mean(axis=0)).sum(axis=1)
        spread = spread[spread > 1e-24 * self.norms]
        return float(np.median(1 / spread)) if len(spread) else 1.0

    def gram(self, gamma: float) -> np.ndarray:
        def compute() -> np.ndarray:
            self._require_matrices(1)
            if gamma == 0:
                return np.asarray(self.spectra @ self.spectra.T)
            matrix = self.distances_to(self.spectra)
            matrix *= -gamma
            return np.exp(matrix, out=matrix)

        return self._remembered.get(("gram", gamma), compute)

    def class_energies(self, equations: Equations) -> tuple[np.ndarray, np.ndarray]:
        """For the part v of each eigenvector in each class: v' K_c v, and the mean of v².

        They are (eigenvectors, classes) and (classes, eigenvectors).
        """
        vectors = self.bases(equations)[0][1].vectors

        def compute() -> tuple[np.ndarray, np.ndarray]:
            gram = self.gram(equations.gamma)
            parts = [(gram[c, c] @ vectors[c] * vectors[c]).sum(axis=0) for c in self.classes]
            shares = [np.square(vectors[c]).mean(axis=0) for c in self.classes]
            return np.abs(np.column_stack(parts)), np.array(shares)

        return self._remembered.get(("energies", equations.gamma, equations.beta), compute)

    def bases(self, equations: Equations) -> list[tuple[slice, Basis]]:
        """One basis for each set of atoms that is solved together."""
        groups = self.classes if equations.classwise else [slice(0, len(self))]
        return self._remembered.get(
            ("bases", equations.gamma, equations.beta, equations.classwise),
            lambda: [(group, self._basis(group, equations)) for group in groups],
        )

    def _basis(self, group: slice, equations: Equations) -> Basis:
        if equations.gamma == 0 and equations.beta == 0:
            left, singular, right = np.linalg.svd(self.spectra[group], full_matrices=False)
            kept = singular > 1e-13 * singular[0]
            return Basis(singular[kept] ** 2, np.ascontiguousarray(left[:, kept]), right[kept])
        self._require_matrices(5)
        system = system_matrix(
            self.gram(equations.gamma)[group, group], self.class_index[group], equations.beta
        )
        values, vectors = np.linalg.eigh(system)
        return Basis(np.maximum(values, 0), np.ascontiguousarray(vectors))

    def _require_matrices(self, count: int) -> None:
        require_memory(
            count * 8 * len(self) ** 2,
            f"A kernel or discriminative method with {len(self):,} training pixels",
            "Train on fewer pixels, or choose method=auto or method=rf.",
        )


def system_matrix(gram: np.ndarray, class_index: np.ndarray, beta: float) -> np.ndarray:
    """(1 + beta) K + beta Q, where Q keeps K's entries within each class."""
    return gram * np.where(class_index[:, None] == class_index, 1 + 2 * beta, 1 + beta)


def similarities(atoms: Atoms, pixels: Pixels, gamma: float) -> np.ndarray:
    """k(x_i, y), as an (n, N) array."""
    if gamma == 0:
        return np.asarray(pixels.spectra @ atoms.spectra.T)
    return np.asarray(np.exp(-gamma * pixels.distances))


def penalties(distances: np.ndarray, equations: Equations) -> np.ndarray:
    """lam D: the squared distances in the kernel's own space."""
    if not equations.tikhonov:
        return np.full(distances.shape, equations.lam)
    if equations.gamma == 0:
        return equations.lam * distances
    return np.asarray(-2 * equations.lam * np.expm1(-equations.gamma * distances))


def class_residuals(
    atoms: Atoms,
    gram: np.ndarray | None,
    spectra: np.ndarray,
    similar: np.ndarray | None,
    coefficients: np.ndarray,
) -> np.ndarray:
    """|y - X_c a_c|² for each pixel and class; in the RBF kernel's space if `gram` is given."""
    linear = gram is None
    target = np.array(spectra if linear else similar, order="C")
    return _class_residuals(
        atoms.spectra if gram is None else gram, atoms.bounds, target, coefficients, linear
    )


@compiled(fastmath={"reassoc", "contract"})
def _class_residuals(
    matrix: np.ndarray,
    bounds: np.ndarray,
    target: np.ndarray,
    coefficients: np.ndarray,
    linear: bool,
) -> np.ndarray:
    residuals = np.empty((len(coefficients), len(bounds) - 1))
    for column in range(len(bounds) - 1):
        start, stop = bounds[column], bounds[column + 1]
        own = coefficients[:, start:stop].copy()
        product = own @ (matrix[start:stop] if linear else matrix[start:stop, start:stop].copy())
        for pixel in range(len(own)):
            if linear:
                total = 0.0
                for i in range(product.shape[1]):
                    total += (target[pixel, i] - product[pixel, i]) ** 2
            else:
                total = 1.0
                for i in range(stop - start):
                    total += own[pixel, i] * (product[pixel, i] - 2 * target[pixel, start + i])
            residuals[pixel, column] = 0.0 if total < 0 else total
    return residuals
