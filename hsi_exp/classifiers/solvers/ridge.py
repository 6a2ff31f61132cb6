"""Ridge penalties on all atoms: one eigendecomposition serves every pixel and every lam."""

import numpy as np

from hsi_exp.classifiers.solvers.problem import (
    Atoms,
    Equations,
    Pixels,
    class_residuals,
    similarities,
)


class RidgeSolver:
    def __init__(self, atoms: Atoms, equations: Equations) -> None:
        self._atoms, self._equations = atoms, equations
        self._bases = atoms.bases(equations)
        self._gram = atoms.gram(equations.gamma) if equations.gamma else None

    def __call__(self, pixels: Pixels) -> np.ndarray:
        atoms, equations = self._atoms, self._equations
        low_rank = self._bases[0][1].right is not None
        similar = None if low_rank else similarities(atoms, pixels, equations.gamma)
        coefficients = np.empty((len(pixels.spectra), len(atoms)))
        for group, basis in self._bases:
            projected = basis.project(
                pixels.spectra, None if similar is None else similar[:, group]
            )
            coefficients[:, group] = (projected / (basis.values + equations.lam)) @ basis.vectors.T
        return class_residuals(atoms, self._gram, pixels.spectra, similar, coefficients)
