"""Composite kernels over named views (Zhang and Chen, Remote Sens. 13(4):820, Eqs. 7 and 12)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy.linalg
from scipy.optimize import nnls

from hsi_exp.classifiers.base import Fold, Shared, refit_folds
from hsi_exp.classifiers.kernels import KernelMachine, Term, pixel_kernel
from hsi_exp.classifiers.svm import OneVersusOne
from hsi_exp.errors import check_choice, check_number
from hsi_exp.features.views import SPECTRA, Views

NEEDS_SPATIAL = (
    "It weighs the spectra against spatial views: choose features such as "
    "features=mean_filter or features=multiscale_superpixels, or choose classifier=svm."
)
_ALIGNED_PIXELS = 1000


def composite_terms(
    units: dict[str, float], mu: float, sigma_s: float, sigma_w: float
) -> list[Term]:
    """mu K_spectra + (1 - mu) mean(K_spatial), or K_spectra alone if there is nothing else."""
    spatial = [name for name in units if name != SPECTRA]
    terms = [Term(SPECTRA, mu if spatial else 1.0, sigma_s * units[SPECTRA])]
    terms += [Term(name, (1 - mu) / len(spatial), sigma_w * units[name]) for name in spatial]
    return [term for term in terms if term.weight > 0]


def aligned_weights(kernels: Sequence[np.ndarray], class_index: np.ndarray) -> np.ndarray:
    """The weights, at least 0 and summing to 1, whose centred kernel aligns best with labels."""

    def centred(kernel: np.ndarray) -> np.ndarray:
        kernel = kernel - kernel.mean(axis=0)
        return np.ravel(kernel - kernel.mean(axis=1, keepdims=True))

    ideal = centred((class_index[:, None] == class_index).astype(float))
    weights = nnls(np.column_stack([centred(kernel) for kernel in kernels]), ideal)[0]
    return np.asarray(weights / weights.sum() if weights.any() else weights + 1 / len(weights))


@dataclass(eq=False, repr=False)
class CompositeKernel(KernelMachine):
    """The parameters and the kernel that CompositeSVM and CompositeRidge share."""

    kernel: str = "rbf"
    mu: float = 0.1
    sigma_s: float = 1.0
    sigma_w: float = 0.5
    widths: str = "median"
    weights: str = "fixed"

    accepts: ClassVar[tuple[str, ...]] = ("spatial",)
    remedy: ClassVar[str] = NEEDS_SPATIAL
    takes_views: ClassVar[bool] = True

    def check_parameters(self) -> None:
        check_choice("kernel", self.kernel, ("rbf", "exponential"))
        check_number("mu", self.mu, zero=True, high=1)
        check_number("sigma_s", self.sigma_s)
        check_number("sigma_w", self.sigma_w)
        check_choice("widths", self.widths, ("median", "absolute"))
        check_choice("weights", self.weights, ("fixed", "learned"))

    def unused_parameters(self) -> set[str]:
        return {"mu"} if self.weights == "learned" else set()

    def predict_folds(
        self, X: Any, y: np.ndarray, folds: Sequence[Fold], shared: Shared
    ) -> Iterator[np.ndarray]:
        # Weights are learnt from each fold's own labels, so the folds cannot share a kernel.
        if self.weights == "learned":
            return refit_folds(self, X, y, folds)
        return super().predict_folds(X, y, folds, shared)

    def _terms(self, units: dict[str, float]) -> list[Term]:
        mu = 0.5 if self.weights == "learned" else self.mu
        terms = composite_terms(units, mu, self.sigma_s, self.sigma_w)
        return [term._replace(kernel=self.kernel) for term in terms]

    def _weighed(self, terms: list[Term], views: Views, class_index: np.ndarray) -> list[Term]:
        if self.weights == "fixed":
            return terms
        sample = slice(None, None, 1 + len(views) // _ALIGNED_PIXELS)
        some = views[sample].compact()
        kernels = [pixel_kernel(some, some, term._replace(weight=1.0)) for term in terms]
        found = zip(terms, aligned_weights(kernels, class_index[sample]).tolist(), strict=True)
        return [term._replace(weight=weight) for term, weight in found if weight > 0]


@dataclass(eq=False, repr=False)
class CompositeSVM(CompositeKernel, OneVersusOne):
    """An SVM on a composite kernel, as in SVMCK, SCMK, ASMGSSK, WASCK and MWASCK.

    The kernel is::

        mu k(spectra; sigma_s) + (1 - mu) mean over spatial views of k(view; sigma_w)

    Parameters
    ----------
    kernel : {"rbf", "exponential"}, default="rbf"
        ``exp(-|a - b|² / 2 sigma²)`` or ``exp(-|a - b| / sigma)``.
    mu : float, default=0.1
        The weight of the spectral kernel, from 0 to 1.
    sigma_s : float, default=1.0
        The width of the spectral kernel.
    sigma_w : float, default=0.5
        The width of the spatial kernels.
    widths : {"median", "absolute"}, default="median"
        Whether a width is a multiple of the median distance between the training pixels' distinct
        rows in that view, or is in the features' own units.
    weights : {"fixed", "learned"}, default="fixed"
        With "learned", each view's weight maximises the kernel's centred alignment with the
        training labels, and `mu` is unused.
    C : float, default=100.0
        The cost of a violated margin.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes seen in ``fit``.
    terms_ : list of Term
        Each view's weight and absolute width.

    References
    ----------
    Zhang and Chen, Remote Sensing 13(4):820, 2021, Eqs. 7 and 12.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("synthetic", height=30, width=30)
    >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene)
    >>> model = hsi_exp.make_method("svmck", classifier__mu=0.2, tune="none").fit(scene, train)
    >>> [(term.view, term.weight) for term in model.model_.classifier.terms_]
    [('spectra', 0.2), ('filtered', 0.8)]
    """

    C: float = 100.0

    def check_parameters(self) -> None:
        super().check_parameters()
        check_number("C", self.C)


@dataclass(eq=False, repr=False)
class CompositeRidge(CompositeKernel):
    """Kernel ridge regression on one-hot labels Y, with the scores ``k(x, X) (K + lam I)^-1 Y``.

    The kernel is::

        mu k(spectra; sigma_s) + (1 - mu) mean over spatial views of k(view; sigma_w)

    Parameters
    ----------
    kernel : {"rbf", "exponential"}, default="rbf"
        ``exp(-|a - b|² / 2 sigma²)`` or ``exp(-|a - b| / sigma)``.
    mu : float, default=0.1
        The weight of the spectral kernel, from 0 to 1.
    sigma_s : float, default=1.0
        The width of the spectral kernel.
    sigma_w : float, default=0.5
        The width of the spatial kernels.
    widths : {"median", "absolute"}, default="median"
        Whether a width is a multiple of the median distance between the training pixels' distinct
        rows in that view, or is in the features' own units.
    weights : {"fixed", "learned"}, default="fixed"
        With "learned", each view's weight maximises the kernel's centred alignment with the
        training labels, and `mu` is unused.
    lam : float, default=0.01
        The ridge.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes seen in ``fit``.
    terms_ : list of Term
        Each view's weight and absolute width.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("synthetic", height=30, width=30)
    >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene)
    >>> model = hsi_exp.make_method("svmck", classifier="composite_ridge", tune="none")
    >>> model.fit(scene, train).score(scene, test) > 0.8
    True
    """

    lam: float = 0.01

    def check_parameters(self) -> None:
        super().check_parameters()
        check_number("lam", self.lam)

    def _learn(self, kernel: np.ndarray, class_index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        targets = np.eye(len(self.classes_))[class_index]
        system = kernel + self.lam * np.eye(len(kernel))
        return scipy.linalg.solve(system, targets, assume_a="sym"), np.zeros(len(self.classes_))
