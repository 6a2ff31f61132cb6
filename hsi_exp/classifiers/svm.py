"""Support vector machines: LIBSVM learns the weights, and matrix products apply them."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from sklearn.svm import SVC

from hsi_exp.classifiers.kernels import KernelMachine, Term
from hsi_exp.errors import check_choice, check_number
from hsi_exp.features.views import SPECTRA
from hsi_exp.runtime.limits import require_memory

_FEW_CLASSES = 50
_MAX_ITERATIONS = 1_000_000


@cache
def _pairs(classes: int) -> tuple[np.ndarray, np.ndarray]:
    """(pairs, classes) indicators of each pair's first and second class, in LIBSVM's order."""
    first, second = np.triu_indices(classes, 1)
    return np.eye(classes)[first], np.eye(classes)[second]


class OneVersusOne(KernelMachine):
    """One SVM for each pair of classes. Most votes wins; summed margins break ties."""

    C: float

    def confidence(self, X: Any) -> np.ndarray:
        """The winner's smallest margin over another class, cut to [0, 1]."""
        first, second = _pairs(len(self.classes_))

        def smallest_margin(outputs: np.ndarray) -> np.ndarray:
            side = (first - second).T[self._class_scores(outputs).argmax(axis=1)]
            return np.asarray(np.where(side != 0, side * outputs, 1).min(axis=1, initial=1))

        return np.maximum(self._map_outputs(X, smallest_margin), 0)

    def _learn(self, kernel: np.ndarray, class_index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (count := len(self.classes_)) > _FEW_CLASSES:
            needed = 20 * count**2 * (len(kernel) + count)
            require_memory(
                needed, f"An SVM for each pair of {count} classes", "Try kcrt or fusion."
            )
        first, second = _pairs(len(self.classes_))
        weights = np.zeros((len(kernel), len(first)))
        if len(self.classes_) == 1:
            return weights, np.zeros(0)
        svc = SVC(C=self.C, kernel="precomputed", max_iter=_MAX_ITERATIONS, random_state=0)
        svc.fit(kernel, class_index)
        sign = -1 if count == 2 else 1  # With two classes, scikit-learn negates LIBSVM's values.
        support, dual, intercept = svc.support_, sign * svc.dual_coef_, sign * svc.intercept_
        own, one, two = class_index[support], first.argmax(axis=1), second.argmax(axis=1)
        weights[support] = dual[two - 1].T * first.T[own] + dual[one].T * second.T[own]
        return weights, intercept

    def _class_scores(self, outputs: np.ndarray) -> np.ndarray:
        first, second = _pairs(len(self.classes_))
        votes = (outputs >= 0) @ (first - second) + second.sum(axis=0)
        margins = outputs @ (first - second)
        return np.asarray(votes + margins / (3 * (np.abs(margins) + 1)))


@dataclass(eq=False, repr=False)
class SVM(OneVersusOne):
    r"""A support vector machine (SVM), which separates each pair of classes by the widest margin.

    With training samples :math:`x_i`, their sides :math:`y_i = \pm 1`, a kernel :math:`k`, and the
    learnt :math:`b` and :math:`0 \le \alpha_i \le C`, a pair of classes votes by the sign of

    .. math:: f(x) = \sum_i \alpha_i y_i k(x_i, x) + b

    The class with the most votes wins, and summed margins break ties. The presets ``svm`` and
    ``rpnet`` use the radial basis function (RBF) kernel, and ``spcm``, ``lcem`` and ``lcmr`` the
    linear one.

    Parameters
    ----------
    C : float, default=100.0
        The cost of a violated margin.
    kernel : {"rbf", "linear"}, default="rbf"
        ``exp(-|a - b|² / 2 sigma²)`` or ``a'b``.
    sigma : float, default=1.0
        The RBF kernel's width.
    widths : {"median", "absolute"}, default="median"
        Whether a width is a multiple of the median distance between the training pixels' distinct
        rows in that view, or is in the features' own units.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes seen in ``fit``.
    terms_ : list of Term
        Each view's weight and absolute width.

    See Also
    --------
    CompositeSVM : An SVM on a weighted sum of spectral and spatial kernels.

    References
    ----------
    Melgani and Bruzzone, IEEE TGRS 42:1778, 2004.

    Examples
    --------
    >>> from hsi_exp.classifiers.svm import SVM
    >>> SVM(C=10).fit([[0, 0], [0, 1], [3, 3], [3, 4]], [1, 1, 2, 2]).predict([[1, 0], [4, 3]])
    array([1, 2])
    """

    C: float = 100.0
    kernel: str = "rbf"
    sigma: float = 1.0
    widths: str = "median"

    def check_parameters(self) -> None:
        check_number("C", self.C)
        check_number("sigma", self.sigma)
        check_choice("kernel", self.kernel, ("rbf", "linear"))
        check_choice("widths", self.widths, ("median", "absolute"))

    def unused_parameters(self) -> set[str]:
        return {"sigma", "widths"} if self.kernel == "linear" else set()

    def _terms(self, units: dict[str, float]) -> list[Term]:
        return [Term(SPECTRA, 1.0, self.sigma * units[SPECTRA], self.kernel)]
