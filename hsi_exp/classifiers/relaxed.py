"""RMK: region-based relaxed multiple kernel collaborative representation (Liu et al., 2017)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import scipy.linalg

from hsi_exp.classifiers.composite import NEEDS_SPATIAL, composite_terms
from hsi_exp.classifiers.kernels import ViewClassifier, pixel_kernel
from hsi_exp.errors import check_choice, check_number
from hsi_exp.runtime.threads import chunks, map_threads, single_blas_thread


@dataclass(eq=False, repr=False)
class RelaxedMultipleKernel(ViewClassifier):
    r"""RMK: region-based relaxed multiple kernel collaborative representation.

    It rebuilds a pixel from the training pixels in several views at once, lets the views'
    coefficients differ a little, and chooses the class that rebuilds it best.

    A pixel's Gaussian kernel values with the training pixels form a vector :math:`p_s` for each
    view. The spectra have the weight :math:`1 - \eta`, and each of :math:`M` spatial views
    :math:`\eta / M`. Their sum is :math:`p`. The matrices :math:`A_s` and :math:`A` hold the same
    vectors for the training pixels. With :math:`c = \lambda (1 + \eta / M)`, the coefficients are

    .. math::

        a = \frac{1}{c} A^\top (I + G)^{-1} p, \qquad
        G = \frac{\sum_s A_s A_s^\top + (\tau / c) A A^\top}{\lambda + \tau}

    The class :math:`k` with the least :math:`\|p - A_k a_k\|^2 / \|a_k\|^2` wins, where
    :math:`A_k` and :math:`a_k` keep only that class's training pixels.

    Parameters
    ----------
    lam : float, default=1e-6
        The ridge.
    tau : float, default=1e-5
        How strongly the views' coefficients are tied together.
    eta : float, default=0.5
        The weight of the spatial views, from 0 to 1.
    sigma : float, default=0.25
        The width of every kernel.
    widths : {"median", "absolute"}, default="absolute"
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
    hsi_exp.features.SuperpixelFeatures : Gives RMK's views with ``descriptor="mean_std"``.

    References
    ----------
    Liu, Wu, Xiao and Yang, IEEE Access 5:20921, 2017.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("synthetic", height=30, width=30)
    >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene)
    >>> model = hsi_exp.make_method("rmk", classifier__eta=0.9, tune="none").fit(scene, train)
    >>> model.score(scene, test) > 0.8
    True
    """

    lam: float = 1e-6
    tau: float = 1e-5
    eta: float = 0.5
    sigma: float = 0.25
    widths: str = "absolute"

    accepts: ClassVar[tuple[str, ...]] = ("spatial",)
    remedy: ClassVar[str] = NEEDS_SPATIAL
    takes_views: ClassVar[bool] = True

    def check_parameters(self) -> None:
        for name in ("lam", "tau", "sigma"):
            check_number(name, getattr(self, name))
        check_number("eta", self.eta, zero=True, high=1)
        check_choice("widths", self.widths, ("median", "absolute"))

    def fit(self, X: Any, y: Any) -> Self:
        """Compute the operator that gives each pixel its coefficients.

        Parameters
        ----------
        X : array of shape (n_samples, n_features), or Views
            The training samples, used as given.
        y : array of shape (n_samples,)
            Their classes.

        Returns
        -------
        self
        """
        views, self.class_index_ = self._training_views(X, y)
        self.support_ = views
        with single_blas_thread():
            units = self._median_distances(views)
            self.terms_ = composite_terms(units, 1 - self.eta, self.sigma, self.sigma)
            A, G = np.zeros((2, len(views), len(views)))
            for term in self.terms_:
                kernel = pixel_kernel(views, views, term)
                A += kernel
                G += kernel @ kernel.T
            c = self.lam * (1 + self.eta / max(1, len(views.spatial)))
            G = (G + (self.tau / c) * (A @ A.T)) / (self.lam + self.tau)
            # Rounding can leave G's least eigenvalues below -1, where Cholesky would fail.
            values, vectors = scipy.linalg.eigh(G, driver="evd")
            self.operator_ = (vectors / (1 + np.maximum(values, 0))) @ (vectors.T @ A) / c
        self.dictionary_ = A
        return self

    def confidence(self, X: Any) -> np.ndarray:
        """One minus the ratio of the least residual to the next."""
        ranked = np.sort(self._scores(X), axis=1)
        return np.asarray(1 - np.exp(ranked[:, max(-2, -ranked.shape[1])] - ranked[:, -1]))

    def _scores(self, X: Any) -> np.ndarray:
        """The negated logarithms of the residuals."""
        views = self._views(X)
        members = [np.flatnonzero(self.class_index_ == k) for k in range(len(self.classes_))]
        grams = [self.dictionary_[own] @ self.dictionary_[own].T for own in members]
        tiny = np.finfo(float).tiny

        def work(chunk: slice) -> np.ndarray:
            some = views[chunk].compact()
            p = np.asarray(sum(pixel_kernel(some, self.support_, term) for term in self.terms_))
            # Far from all training pixels p is tiny, and the ratio does not depend on its scale.
            p /= np.maximum(p.max(axis=1, keepdims=True), tiny)
            a, pull, length = p @ self.operator_, p @ self.dictionary_, np.vecdot(p, p)
            scores = np.empty((len(p), len(members)))
            for k, (own, gram) in enumerate(zip(members, grams, strict=True)):
                mine = a.take(own, axis=1)
                error = length + np.vecdot(mine, mine @ gram - 2 * pull.take(own, axis=1))
                scores[:, k] = np.log(np.vecdot(mine, mine) + tiny) - np.log(error.clip(tiny))
            return scores

        size = max(16, 2**18 // len(self.support_))
        return np.concatenate(map_threads(work, chunks(len(views), size)))
