"""The classifiers of MWASCK, its baselines and fusion: weighted sums of kernels over views.

MWASCK is the multiscale weighted adjacent superpixel-based composite kernel. Its views come from
features/superpixels.py.
"""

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
    r"""A support vector machine on a composite kernel: the classifier of MWASCK and its baselines.

    MWASCK (multiscale weighted adjacent superpixel-based composite kernel) counts two pixels as
    alike if their spectra are alike and the regions around them are too. With the spectra
    :math:`x`, and :math:`M` spatial views :math:`v_s` of each pixel, the kernel is

    .. math::

        K(x, x') = \mu \, k(x, x'; \sigma_s)
        + \frac{1 - \mu}{M} \sum_{s=1}^{M} k(v_s, v_s'; \sigma_w)

    The features decide the method. The views are weighted adjacent superpixels at six scales in
    ``mwasck`` and ``asmgssk``, and at one in ``wasck``. They are the means of a superpixel and of
    its neighbours in ``scmk``, and the mean of a window in ``svmck``.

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

    See Also
    --------
    hsi_exp.features.SuperpixelFeatures : The views of WASCK and MWASCK.
    CompositeRidge : The same kernel with ridge regression.

    References
    ----------
    Zhang and Chen, Remote Sensing 13(4):820, 2021, Eqs. 7, 11 and 12.

    Camps-Valls et al., IEEE GRSL 3:93, 2006.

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
    r"""Kernel ridge regression on a composite kernel: the classifier of ``fusion``.

    It fits a score for each class that is near 1 on the class's training pixels and near 0 on the
    others, and the highest score wins. With the training pixels :math:`X`, their one-hot labels
    :math:`Y`, and the kernel :math:`K` of :class:`~hsi_exp.classifiers.CompositeSVM`, the scores
    of a pixel :math:`x` are

    .. math:: f(x) = K(x, X) \, (K(X, X) + \lambda I)^{-1} Y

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

    See Also
    --------
    hsi_exp.features.FusedFeatures : The views of ``fusion``.
    WeightedExperts : Several such regressions in a weighted vote.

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
