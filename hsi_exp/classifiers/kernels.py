"""Weighted sums of kernels over views, computed once per table row and not per pixel."""

import copy
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from hsi_exp.classifiers.base import Classifier, Fold, Shared, refit_folds
from hsi_exp.classifiers.distances import Distances
from hsi_exp.errors import UserError
from hsi_exp.features.views import SPECTRA, View, Views
from hsi_exp.runtime.limits import require_memory
from hsi_exp.runtime.threads import chunks, lazy_threads, map_threads, single_blas_thread

_CHUNK_VALUES = 2**21
_SHARED_VALUES = 2**26
_MEDIAN_ROWS = 1000


class Term(NamedTuple):
    """A weight times a kernel on one view.

    "rbf" is exp(-|a - b|² / 2 width²), "exponential" is exp(-|a - b| / width), and "linear" is a'b.
    """

    view: str
    weight: float
    width: float
    kernel: str = "rbf"


def median_distance(table: np.ndarray) -> float:
    """The median distance between distinct rows, from an even sample of a long table."""
    sample = table[:: 1 + len(table) // _MEDIAN_ROWS]
    squared = Distances(sample)(sample)
    squared = squared[squared > 0]
    return float(np.sqrt(np.median(squared))) if len(squared) else 1.0


def comparisons(first: View, second: View, term: Term) -> np.ndarray:
    """Inner products or squared distances between two tables."""
    if term.kernel == "linear":
        return np.asarray(first.table @ second.table.T)
    return Distances(second.table)(first.table)


def row_kernel(first: View, second: View, compared: np.ndarray, term: Term) -> np.ndarray:
    """The kernel between the rows that the two views' indices refer to."""
    kernel = compared
    if term.kernel != "linear":
        gaussian = term.kernel == "rbf"
        kernel = compared * (-0.5 / term.width**2) if gaussian else np.sqrt(compared) / -term.width
        # Values this small change nothing, and denormal numbers are very slow.
        np.exp(np.maximum(kernel, -300, out=kernel), out=kernel)
    if first.mixing is not None:
        kernel = first.mixing @ kernel
    if second.mixing is not None:
        kernel = (second.mixing @ kernel.T).T
    return kernel


def pixel_kernel(
    first: Views, second: Views, term: Term, compared: np.ndarray | None = None
) -> np.ndarray:
    a, b = first.named[term.view], second.named[term.view]
    if compared is None:
        compared = comparisons(a, b, term)
    kernel = term.weight * row_kernel(a, b, compared, term)
    return np.asarray(kernel.take(a.index, axis=0).take(b.index, axis=1))


@dataclass
class _KernelWork:
    """What the trials of a search share."""

    views: Views
    #: The length that each view's width is a multiple of, by the value of `widths`.
    units: dict[str | None, dict[str, float]] = field(default_factory=dict)
    #: Distances or inner products, by the view and whether its kernel is linear.
    compared: dict[tuple[str, bool], np.ndarray] = field(default_factory=dict)
    #: The last trial's terms and their sum, which a trial that changes only C can use again.
    last: tuple[list[Term], np.ndarray] | None = None

    def kernel(self, terms: list[Term]) -> np.ndarray:
        if self.last is None or self.last[0] != terms:
            kernel = np.zeros((len(self.views), len(self.views)))
            for term in terms:
                view, key = self.views.named[term.view], (term.view, term.kernel == "linear")
                if key not in self.compared:
                    self.compared[key] = comparisons(view, view, term)
                kernel += pixel_kernel(self.views, self.views, term, self.compared[key])
            self.last = terms, kernel
        return self.last[1]


class ViewClassifier(Classifier):
    """Takes named views, or a matrix as the view of the spectra."""

    terms_: list[Term]

    def memory_needed(self, samples: int, folds: int = 1) -> float:
        """The folds of a large search are fitted one at a time, and so need less than the fit."""
        return 5 * 8 * samples**2

    def _median_distances(self, views: Views) -> dict[str, float]:
        relative = self.get_params().get("widths") != "absolute"
        return {
            name: median_distance(view.table) if relative else 1.0
            for name, view in views.named.items()
        }

    def _training_views(self, X: Any, y: Any) -> tuple[Views, np.ndarray]:
        if isinstance(X, Views):
            views, class_index = X.compact(), self._encode(np.asarray(y))
        else:
            matrix, class_index = self._training_matrix(X, y)
            views = Views({SPECTRA: View.per_pixel(matrix)})
        self._check_memory(views)
        return views, class_index

    def _check_memory(self, views: Views) -> None:
        require_memory(
            ViewClassifier.memory_needed(self, len(views)),
            f"A kernel method with {len(views):,} training pixels",
            "Train on fewer pixels, or choose method=auto or method=rf.",
        )

    def _views(self, X: Any) -> Views:
        check_is_fitted(self)
        views = X if isinstance(X, Views) else Views({SPECTRA: View.per_pixel(self._matrix(X))})
        if missing := {term.view for term in self.terms_} - set(views.named):
            raise UserError(f"The classifier was fitted on views that X lacks: {sorted(missing)}.")
        return views


class KernelMachine(ViewClassifier):
    """Outputs are K(x, training pixels) @ weights_ + intercept_, for a sum of kernels K.

    A subclass gives the terms of K, the rule that learns the weights, and the class scores.
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the weights of the kernel columns.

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
        views, class_index = self._training_views(X, y)
        with single_blas_thread():
            started = time.perf_counter()
            self.terms_ = self._weighed(
                self._terms(self._median_distances(views)), views, class_index
            )
            kernel = sum(pixel_kernel(views, views, term) for term in self.terms_)
            self.kernel_seconds_ = time.perf_counter() - started
            weights, self.intercept_ = self._learn(np.asarray(kernel), class_index)
        support = np.flatnonzero(weights.any(axis=1) | (not weights.any()))
        self.support_, self.weights_ = views[support].compact(), weights[support]
        return self

    def predict_folds(
        self, X: Any, y: np.ndarray, folds: Sequence[Fold], shared: Shared
    ) -> Iterator[np.ndarray]:
        """One kernel serves all folds, and one set of distances all trials."""
        views = X if isinstance(X, Views) else Views({SPECTRA: View.per_pixel(X)})
        if len(views) ** 2 * len(views.named) > _SHARED_VALUES:
            yield from refit_folds(self, X, y, folds)
            return
        if _KernelWork not in shared:
            shared[_KernelWork] = _KernelWork(views.compact())
        work: _KernelWork = shared[_KernelWork]
        if (widths := self.get_params().get("widths")) not in work.units:
            work.units[widths] = self._median_distances(work.views)
        kernel = work.kernel(self._terms(work.units[widths]))

        def predict_fold(fold: Fold) -> np.ndarray:
            model, (train, held) = copy.copy(self), fold
            model.classes_, class_index = np.unique(y[train], return_inverse=True)
            columns = kernel.take(train, axis=1)
            weights, intercept = model._learn(columns[train], class_index)
            scores = model._class_scores(columns[held] @ weights + intercept)
            return np.asarray(model.classes_[scores.argmax(axis=1)])

        yield from lazy_threads(predict_fold, folds)

    def _terms(self, units: dict[str, float]) -> list[Term]:
        """`units` holds, for each view, the length that its width is a multiple of."""
        raise NotImplementedError

    def _weighed(self, terms: list[Term], views: Views, class_index: np.ndarray) -> list[Term]:
        """The terms, with any weights that are learnt from the labels."""
        return terms

    def _learn(self, kernel: np.ndarray, class_index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError

    def _column_weights(self, term: Term) -> np.ndarray:
        """What each training pixel's kernel value in this term adds to the outputs."""
        return np.asarray(term.weight * self.weights_)

    def _class_scores(self, outputs: np.ndarray) -> np.ndarray:
        return outputs

    def _scores(self, X: Any) -> np.ndarray:
        return self._map_outputs(X, self._class_scores)

    def _map_outputs(self, X: Any, finish: Any) -> np.ndarray:
        views = self._views(X)
        # Training pixels that share a row also share a kernel column, so their weights add.
        row_weights = {}
        for term in self.terms_:
            index = self.support_.named[term.view].index
            row_weights[term] = np.zeros((index.max() + 1, self.weights_.shape[1]))
            np.add.at(row_weights[term], index, self._column_weights(term))

        def work(chunk: slice) -> np.ndarray:
            outputs = np.tile(self.intercept_, (chunk.stop - chunk.start, 1))
            some = views[chunk].compact()
            for term, weights in row_weights.items():
                a, b = some.named[term.view], self.support_.named[term.view]
                kernel = row_kernel(a, b, comparisons(a, b, term), term)
                outputs += (kernel @ weights)[a.index]
            return np.asarray(finish(outputs))

        size = int(np.clip(_CHUNK_VALUES // max(self.weights_.shape), 16, 4096))
        return np.concatenate(map_threads(work, chunks(len(views), size)))
