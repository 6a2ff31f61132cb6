"""The collaborative representation family, as one estimator.

Each method writes a pixel as a weighted sum of training pixels, and gives it the class whose part
of that sum comes closest to it. `CollaborativeClassifier` has the formula and the sources.

- CRC is collaborative representation classification, and CRT adds Tikhonov regularisation.
- NSC is nearest subspace classification, and NRS is the nearest regularised subspace.
- KNCCRC and KNCCRT are K-nearest class CRC and CRT.
- LNNCRC and LNNCRT are local nearest neighbour CRC and CRT.
- KCRT is kernel CRT, and DKCRT is discriminative KCRT.
- WSSKCRT and WSSDKCRT are weighted spatial-spectral KCRT and DKCRT. KCRT-CK is KCRT with a
  composite kernel, and JDKCRT is joint DKCRT. These four first filter the image, with
  `hsi_exp.features.filters`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from hsi_exp.classifiers.base import FITS, GRID, RUNNING, Classifier, Fold, Shared
from hsi_exp.classifiers.solvers.direct import DirectSolver
from hsi_exp.classifiers.solvers.grid import grid_winners
from hsi_exp.classifiers.solvers.iterative import IterativeSolver, iteration_is_cheaper
from hsi_exp.classifiers.solvers.problem import Atoms, Equations, Pixels
from hsi_exp.classifiers.solvers.ridge import RidgeSolver
from hsi_exp.classifiers.solvers.selection import atom_ranks
from hsi_exp.errors import check_choice, check_flag, check_integer, check_number
from hsi_exp.runtime.threads import chunks, lazy_threads, map_threads, single_blas_thread

_CHUNK_VALUES = 2**19
_SHARED_DISTANCES = 2**23


@dataclass
class _FoldWork:
    """What the trials of a search share on one fold."""

    classes: np.ndarray
    atoms: Atoms
    #: From the held-out pixels to the atoms. None if they would take too much memory.
    distances: np.ndarray | None
    #: The winners at every lam and K of the grid, by the values of the other parameters.
    winners: dict[tuple[Any, ...], np.ndarray] = field(default_factory=dict)


@dataclass(eq=False, repr=False)
class CollaborativeClassifier(Classifier):
    r"""Collaborative representation: CRC, CRT, NSC, NRS, LNNCRT, KCRT, WSSKCRT and their kin.

    A pixel is written as a weighted sum of training pixels, which are called its dictionary, and
    gets the class whose part of that sum comes closest to it. For a pixel :math:`y` and a
    dictionary :math:`X`, the weights :math:`\alpha` and the class are

    .. math::

        \alpha = \bigl((1 + \beta) G + \beta Q + \lambda D\bigr)^{-1} k(X, y), \qquad
        \operatorname{class}(y) = \arg\min_c \lVert y - X_c \alpha_c \rVert^2 .

    :math:`G = k(X, X)` is the dictionary's Gram matrix under the kernel :math:`k`, and :math:`Q`
    keeps its entries within each class. :math:`X_c` and :math:`\alpha_c` are the parts of class
    :math:`c`. A ridge penalty has :math:`D = I`. A Tikhonov penalty has
    :math:`D = \operatorname{diag}(\lVert y - x_i \rVert^2)`, so that unlike pixels get little
    weight. Lengths are measured in the kernel's space.

    The methods differ only in their parameters, and in the features that they are given:

    CRC, collaborative representation classification
        All training pixels represent the pixel together: ``penalty="ridge"``.
    CRT, collaborative representation with Tikhonov regularisation
        CRC that prefers the training pixels most like the pixel. These are the defaults.
    NSC, nearest subspace classification, and NRS, nearest regularised subspace
        CRC and CRT in which each class represents the pixel alone: ``classwise=True``.
    KNCCRC and KNCCRT, K-nearest class CRC and CRT
        Only the K classes with the nearest training pixel take part:
        ``dictionary="nearest_classes"``.
    LNNCRC and LNNCRT, local nearest neighbour CRC and CRT
        Each class offers its k nearest training pixels, so that a large class has no advantage,
        and the K classes whose offers lie densest around the pixel take part:
        ``dictionary="local"``.
    KCRT, kernel CRT
        CRT in the space of a radial basis function (RBF) kernel: ``kernel="rbf"``.
    DKCRT, discriminative KCRT
        KCRT with a term that keeps the classes' parts of the sum distinct: ``beta`` above 0.
    KCRT-CK, KCRT with a composite kernel, and JDKCRT, joint DKCRT
        KCRT and DKCRT on the mean of a window around each pixel, as the WSSKCRT paper runs them.
    WSSKCRT and WSSDKCRT, weighted spatial-spectral KCRT and DKCRT
        KCRT and DKCRT on a mean of the window in which each neighbour is weighted by its
        correlation with the centre, so that pixels of another class count for less.

    Parameters
    ----------
    lam : float, default=0.1
        The weight of the penalty. It is never squared.
    beta : float, default=0.0
        The weight of the discriminative term.
    penalty : {"tikhonov", "ridge"}, default="tikhonov"
        D is ``diag |y - x_i|²`` in the kernel's space, or the identity.
    dictionary : {"all", "nearest_classes", "local"}, default="all"
        All samples; those of the classes with the nearest sample; or the `neighbors` nearest
        samples of each of the densest classes.
    nearest_classes : int, default=4
        K, the number of classes in the dictionary, unless it is "all".
    neighbors : int, default=55
        k, the samples of each class in a "local" dictionary.
    kernel : {"linear", "rbf"}, default="linear"
        The space in which pixels are represented.
    classwise : bool, default=False
        Solve for each class alone, and not jointly.
    sigma : float, default=1.0
        The RBF kernel's width.
    widths : {"median", "absolute"}, default="median"
        Whether `sigma` is a multiple of the width of the paper's median rule, or is in the
        features' own units.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes seen in ``fit``.
    atoms_ : Atoms
        The training samples, in the order of their classes.

    References
    ----------
    Yang, Fan, Wei, Wang and Zhou, Land 11(2):263, 2022, Eqs. 1-11. It proposes WSSKCRT and
    WSSDKCRT, and is followed here for KCRT, DKCRT, KCRT-CK and JDKCRT.

    Yang, Zhou, Fan and Wang, Land 11(5):702, 2022, Eqs. 1-15. It proposes LNNCRC and LNNCRT, and
    is followed here for CRC, CRT, NSC, NRS, KNCCRC and KNCCRT.

    These papers credit CRC to Zhang, Yang and Feng, ICCV 2011; NRS to Li, Tramel, Prasad and
    Fowler, IEEE TGRS 52:477, 2014; CRT and KCRT to Li, Du and Xiong, IEEE GRSL 12:48, 2015; DKCRT
    to Ma, Li, Li, Mei and Ma, IEEE GRSL 15:587, 2018; and KNCCRT to Su, Yu, Wu and Du, IEEE TGRS
    59:6840, 2021.

    Examples
    --------
    >>> from hsi_exp.classifiers.collaborative import CollaborativeClassifier
    >>> model = CollaborativeClassifier(lam=0.01).fit([[1, 0], [0.9, 0.1], [0, 1]], [1, 1, 2])
    >>> model.predict([[0.8, 0.1], [0.1, 0.7]])
    array([1, 2])
    """

    lam: float = 0.1
    beta: float = 0.0
    penalty: str = "tikhonov"
    dictionary: str = "all"
    nearest_classes: int = 4
    neighbors: int = 55
    kernel: str = "linear"
    classwise: bool = False
    sigma: float = 1.0
    widths: str = "median"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Linear subspaces cannot separate the two-dimensional blobs of scikit-learn's checks.
        tags.classifier_tags.poor_score = self.kernel == "linear"
        return tags

    def check_parameters(self) -> None:
        check_number("lam", self.lam)
        check_number("beta", self.beta, zero=True)
        check_number("sigma", self.sigma)
        check_integer("nearest_classes", self.nearest_classes)
        check_integer("neighbors", self.neighbors)
        check_flag("classwise", self.classwise)
        check_choice("penalty", self.penalty, ("ridge", "tikhonov"))
        check_choice("dictionary", self.dictionary, ("all", "nearest_classes", "local"))
        check_choice("kernel", self.kernel, ("linear", "rbf"))
        check_choice("widths", self.widths, ("median", "absolute"))

    def unused_parameters(self) -> set[str]:
        unused = {"sigma", "widths"} if self.kernel == "linear" else set()
        if self.dictionary != "local":
            unused.add("neighbors")
        if self.dictionary == "all":
            unused.add("nearest_classes")
        return unused

    def raced_parameters(self) -> set[str]:
        """CRC and NSC are too quick to gain, and NRS's values of lam score too much alike."""
        if self.dictionary == "all" and (self.penalty == "ridge" or self.classwise):
            return set()
        return {"lam", "nearest_classes", "neighbors"}

    def memory_needed(self, samples: int, folds: int = 1) -> float:
        """A search keeps each fold's Gram matrix, and its eigenvectors if the solver uses them."""
        if self.kernel == "linear" and not self.beta:
            return 0
        pixelwise = self.dictionary != "all" or (self.classwise and self.penalty == "tikhonov")
        working, kept = (1, 1) if pixelwise else (5, 1 if self.classwise else 2)
        trained = samples * (1 - 1 / folds) if folds > 1 else samples
        return 8 * (working + kept * (folds - 1)) * trained**2

    def fit(self, X: Any, y: Any) -> Self:
        """Store the dictionary.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            The training samples, used as given.
        y : array of shape (n_samples,)
            Their classes.

        Returns
        -------
        self
        """
        self.atoms_ = Atoms(*self._training_matrix(X, y))
        return self

    def residuals(self, X: Any) -> np.ndarray:
        """The squared residual of each class.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            Or Views, for a classifier that was fitted on them.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            Infinite for a class that is left out of the dictionary.
        """
        X = self._matrix(X)
        return self._residuals(self.atoms_, X, labels_only=False)

    def predict(self, X: Any) -> np.ndarray:
        X = self._matrix(X)
        residuals = self._residuals(self.atoms_, X, labels_only=True)
        return np.asarray(self.classes_[residuals.argmin(axis=1)])

    def confidence(self, X: Any) -> np.ndarray:
        """One minus the ratio of the least residual to the next."""
        ranked = np.sort(self.residuals(X), axis=1)
        best, second = ranked[:, 0], ranked[:, min(1, ranked.shape[1] - 1)]
        return np.asarray(1 - np.divide(best, second, out=np.ones_like(best), where=second > 0))

    def predict_folds(
        self, X: Any, y: np.ndarray, folds: Sequence[Fold], shared: Shared
    ) -> Iterator[np.ndarray]:
        largest = int(np.unique(y, return_counts=True)[1].max())
        kept: dict[int, _FoldWork] = shared.setdefault(_FoldWork, {})
        fits: dict[bytes, Atoms] = shared.get(FITS, {})

        def predict_fold(number: int) -> np.ndarray:
            train, held = folds[number]
            if number not in kept:
                classes, class_index = np.unique(y[train], return_inverse=True)
                if (key := train.tobytes()) not in fits:
                    fits[key] = Atoms(X[train], class_index)
                atoms = fits[key]
                small = len(train) * len(held) <= _SHARED_DISTANCES
                distances = atoms.distances_to(X[held]) if small else None
                kept[number] = _FoldWork(classes, atoms, distances)
            work = kept[number]
            if {"lam", "nearest_classes"} & set(shared.get(GRID, {})):
                winners = self._winners_in_grid(work, X[held], shared, largest)
            else:
                winners = self._residuals(work.atoms, X[held], True, work.distances).argmin(axis=1)
            return np.asarray(work.classes[winners])

        # Looking up a solved point is faster than handing it over to a thread.
        solved = 0 in kept and self._others(largest) in kept[0].winners
        return (map if solved else lazy_threads)(predict_fold, range(len(folds)))

    def _others(self, largest_class: int) -> tuple[Any, ...]:
        """All parameters but lam and K. Neighbours beyond the largest class change nothing."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values["neighbors"] = min(self.neighbors, largest_class)
        return tuple(v for name, v in values.items() if name not in ("lam", "nearest_classes"))

    def _winners_in_grid(
        self, work: _FoldWork, X: np.ndarray, shared: Shared, largest_class: int
    ) -> np.ndarray:
        """Each pixel's class index. The first trial solves for every lam and K that will follow."""
        grid, others = shared[GRID], self._others(largest_class)
        atoms, distances, lams = work.atoms, work.distances, grid.get("lam", [self.lam])
        if others not in work.winners:
            equations = self._equations(atoms)
            ranks_of = partial(self._ranks, atoms, gamma=equations.gamma)
            chooses = None if self.dictionary == "all" else ranks_of
            most = max(grid.get("nearest_classes", [self.nearest_classes]))
            neighbors = min(self.neighbors, largest_class)
            wanted = np.full((len(lams), min(most, len(atoms.classes))), RUNNING not in shared)
            for point in shared.get(RUNNING, ()):
                if min(point.get("neighbors", self.neighbors), largest_class) == neighbors:
                    count = min(point.get("nearest_classes", self.nearest_classes), wanted.shape[1])
                    wanted[lams.index(point.get("lam", self.lam)), count - 1] = True
            work.winners[others] = grid_winners(
                atoms, equations, X, distances, chooses, lams, wanted
            )
        known = work.winners[others]
        count = min(self.nearest_classes, known.shape[2])
        winners = known[:, lams.index(self.lam), count - 1].copy()
        if (left := winners < 0).any():  # The grid's solver leaves some pixels to be solved alone.
            near = None if distances is None else distances[left]
            winners[left] = self._residuals(atoms, X[left], True, near).argmin(axis=1)
        return winners

    def _scores(self, X: Any) -> np.ndarray:
        """Negated residuals. A class that was left out scores below all that were not."""
        residuals = self.residuals(X)
        left_out = np.isinf(residuals)
        worst = np.where(left_out, 0, residuals).max(axis=1, keepdims=True)
        return -np.where(left_out, 2 * worst + 1, residuals)

    def _residuals(
        self, atoms: Atoms, X: np.ndarray, labels_only: bool, distances: np.ndarray | None = None
    ) -> np.ndarray:
        with single_blas_thread():
            solve = self._solver(atoms, labels_only)
        plain_ridge = isinstance(solve, RidgeSolver) and self.kernel == "linear"

        def work(chunk: slice) -> np.ndarray:
            if distances is not None:
                return solve(Pixels(X[chunk], distances[chunk]))
            return solve(Pixels(X[chunk], X[:0] if plain_ridge else atoms.distances_to(X[chunk])))

        size = int(np.clip(_CHUNK_VALUES // len(atoms), 32, 256))
        if self.kernel == "rbf":  # Each step reads an N x N matrix, which more pixels then share.
            size = max(size, min(len(atoms) // 6, 512))
        return np.concatenate(map_threads(work, chunks(len(X), size)))

    def _equations(self, atoms: Atoms) -> Equations:
        gamma = 0.0
        if self.kernel == "rbf":
            gamma = (atoms.median_gamma if self.widths == "median" else 0.5) / self.sigma**2
        tikhonov = self.penalty == "tikhonov"
        return Equations(self.lam, self.beta, gamma, tikhonov, bool(self.classwise))

    def _solver(self, atoms: Atoms, labels_only: bool) -> Callable[[Pixels], np.ndarray]:
        equations = self._equations(atoms)
        if self.dictionary == "all" and not equations.tikhonov:
            return RidgeSolver(atoms, equations)
        if self.dictionary == "all" and not self.classwise:
            return IterativeSolver(atoms, equations, labels_only)
        direct = DirectSolver(atoms, equations)
        if self.dictionary == "all":
            return direct
        count = min(self.nearest_classes, len(atoms.classes))
        plain = equations.tikhonov and not (equations.gamma or equations.beta or self.classwise)

        def solve(pixels: Pixels) -> np.ndarray:
            selected = self._ranks(atoms, pixels.distances, equations.gamma) < count
            if labels_only and plain and iteration_is_cheaper(atoms, self.lam, selected):
                return IterativeSolver(atoms, equations, labels_only)(pixels, selected)
            return direct(pixels, selected)

        return solve

    def _ranks(self, atoms: Atoms, distances: np.ndarray, gamma: float) -> np.ndarray:
        neighbors = self.neighbors if self.dictionary == "local" else None
        return atom_ranks(atoms, distances, neighbors, gamma)
