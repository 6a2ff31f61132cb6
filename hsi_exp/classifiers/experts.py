"""The classifier of `auto`: kernel ridge experts, weighed by their own held-out predictions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy.linalg
from scipy.optimize import nnls

from hsi_exp.classifiers.base import Fold, HeldOut, Shared, refit_folds
from hsi_exp.classifiers.kernels import KernelMachine, Term, pixel_kernel
from hsi_exp.classifiers.landmarks import (
    BLOCK,
    LandmarkKernel,
    choose_landmarks,
    landmark_ridge,
    padded,
    rarity_weights,
)
from hsi_exp.classifiers.probabilities import fit_temperature
from hsi_exp.errors import check_number
from hsi_exp.features.contexts import OWN_VIEWS, SMOOTHED
from hsi_exp.features.views import SPECTRA, Views
from hsi_exp.runtime.threads import chunks, map_threads, single_blas_thread

#: The weights need one inverse for each expert, so they come from a sample of a large training set.
_WEIGHED_PIXELS, _WEIGHED_ON_LARGE_SCENES = 1500, 750
#: The exact solution takes time with the cube of the labels. With more, landmarks are used.
_EXACT_LABELS = 4000
_LANDMARKS, _LANDMARKS_FOR_FEW_BANDS, _FEW_BANDS = 1000, 300, 12
#: The weights come from a sample, and so miss what context adds once there are many labels. On a
#: large scene, the expert that sees all views therefore has this share of the vote in advance.
_SHARE_OF_ALL = 0.5
#: An expert with less weight is dropped, and costs nothing when pixels are classified.
_LEAST_WEIGHT = 0.02
#: How firmly the weights are made to sum to 1, against squared errors of at most 2.
_SUM_WEIGHT = 10
#: A float32 vote is off by up to about 0.001, and on some processors its rounding depends on the
#: pixel's place in a tile. A closer vote than this is redone in float64, so tiles change no class.
_CLOSE_VOTE = 0.005
#: The temperature of the vote if no pixel can be held out to fit one.
_USUAL_TEMPERATURE = 0.2


@dataclass(eq=False, repr=False)
class WeightedExperts(KernelMachine):
    r"""The classifier of ``auto``: experts, from purely spectral to widely spatial, in a vote.

    Each expert is a kernel ridge regression on some views of a pixel. It gets its weight by how
    well it predicts training pixels that it was not trained on. With its kernel matrix :math:`K`,
    the one-hot labels :math:`Y` and :math:`A = (K + \lambda I)^{-1}`, an expert that leaves out a
    group :math:`g` of rows predicts for them, without being fitted again,

    .. math:: H_g = Y_g - (A_{gg})^{-1} (A Y)_g

    These scores are cut at 0 and scaled to unit length. The weights :math:`w_e` of the experts are
    at least 0, sum to 1, and over the :math:`n` held-out rows minimise

    .. math::

        \frac{1}{n} \Big\| \sum_e w_e H^{(e)} - Y \Big\|^2 + \frac{s \varepsilon}{G} \|w\|^2

    Here :math:`s` is `shrinkage`, :math:`\varepsilon` is the least such error of a single expert,
    and :math:`G` is the number of groups. The method is this project's own.

    With over 4,000 labels, or the views of a large scene, each expert fits all labels against at
    most 1,000 of them, the landmarks. Time then grows in proportion to the labels.

    Parameters
    ----------
    lam : float, default=0.01
        The ridge of every expert.
    shrinkage : float, default=3.0
        Draws the weights towards equal ones, the more the fewer groups can be held out.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes seen in ``fit``.
    expert_weights_ : dict
        Each expert's weight, by name.
    temperature_ : float
        Calibrates a softmax of the vote. It is fitted to ``calibrated_on_`` held-out samples.

    See Also
    --------
    hsi_exp.features.ContextFeatures : The views that the experts see.
    CompositeRidge : A single kernel ridge regression.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("synthetic", height=30, width=30)
    >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene)
    >>> list(hsi_exp.make_method("auto").fit(scene, train).weights_)
    ['spectra', 'shape', 'bands', 'mnf', 'near', 'diffusion', 'fusion']
    """

    lam: float = 0.01
    shrinkage: float = 3.0

    takes_views: ClassVar[bool] = True
    validates_itself: ClassVar[bool] = True
    #: Models of earlier releases lack this attribute, and all of them are exact.
    on_landmarks_ = False

    def check_parameters(self) -> None:
        check_number("lam", self.lam)
        check_number("shrinkage", self.shrinkage)

    def fit(
        self,
        X: Any,
        y: Any,
        held_out: Sequence[HeldOut] | None = None,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> Self:
        """Weigh the experts, and train those that count.

        Parameters
        ----------
        X : array of shape (n_samples, n_features), or Views
            The training samples.
        y : array of shape (n_samples,)
            Their classes.
        held_out : list of pairs of arrays, optional
            Each group's rows, and all rows to leave out with it. By default, each row alone.
        on_progress : callable, optional
            Told the share of the experts that are trained.

        Returns
        -------
        self
        """
        views, class_index = self._training_views(X, y)
        self.on_landmarks_ = _needs_landmarks(views)
        step = self.sampling_step(views)
        with single_blas_thread():
            sample = _in_float64(views[::step])
            units = self._median_distances(sample if self.on_landmarks_ else views)
            terms = {
                v: Term(v, 1.0, units[v], "rbf" if v == SPECTRA else "exponential") for v in units
            }
            experts = {name: [terms[v] for v in own] for name, own in expert_views(views).items()}
            targets = np.eye(len(self.classes_))[class_index[::step]]
            weights, votes, truth = self._weigh(experts, sample, targets, _thinned(held_out, step))
            if _of_large_scene(views):
                weights *= 1 - _SHARE_OF_ALL
                weights[list(experts).index("all")] += _SHARE_OF_ALL
            weights = np.where(weights >= _LEAST_WEIGHT, weights, 0)
            self.expert_weights_ = dict(
                zip(experts, (weights / weights.sum()).tolist(), strict=True)
            )
            self.temperature_, self.calibrated_on_ = _USUAL_TEMPERATURE, len(truth)
            if len(truth):
                self.temperature_ = fit_temperature(votes @ (weights / weights.sum()), truth)
            self.experts_ = {
                name: own for name, own in experts.items() if self.expert_weights_[name]
            }
            support, solve = self._solver(views, class_index)
            solved = []
            for own in self.experts_.values():
                solved.append(solve(own))
                on_progress(len(solved) / len(self.experts_))
        self.terms_ = list(dict.fromkeys(term for own in self.experts_.values() for term in own))
        self.support_ = Views({term.view: support.named[term.view] for term in self.terms_})
        self.weights_ = np.hstack(solved)
        self.intercept_ = np.zeros(self.weights_.shape[1])
        self.note_ = ""
        if len(support) < len(views):
            self.note_ = (
                f"With this many labels, pixels are compared with {len(support):,} of them, the "
                "landmarks. All labels are still fitted, and those of rare classes count for more."
            )
        return self

    def sampling_step(self, views: Views) -> int:
        """The experts are weighed on the rows ``[::step]``, so only their groups are needed."""
        most = _WEIGHED_ON_LARGE_SCENES if _of_large_scene(views) else _WEIGHED_PIXELS
        return 1 + (len(views) - 1) // most

    def memory_needed(self, samples: int, folds: int = 1) -> float:
        """Landmarks take the place of many samples."""
        return 0

    def _check_memory(self, views: Views) -> None:
        if not _needs_landmarks(views):
            super()._check_memory(views)

    def _solver(
        self, views: Views, class_index: np.ndarray
    ) -> tuple[Views, Callable[[list[Term]], np.ndarray]]:
        """The pixels that others are compared with, and what gives an expert's weights for them."""
        if not self.on_landmarks_:
            targets = np.eye(len(self.classes_))[class_index]
            return views, lambda terms: scipy.linalg.solve(
                self._system(terms, views), targets, assume_a="sym", overwrite_a=True
            )
        few_bands = max(view.table.shape[1] for view in views.named.values()) <= _FEW_BANDS
        count = _LANDMARKS_FOR_FEW_BANDS if few_bands and _of_large_scene(views) else _LANDMARKS
        landmarks = _in_float64(views[choose_landmarks(class_index, count)])
        weights = rarity_weights(class_index)
        return landmarks, lambda terms: landmark_ridge(
            terms, views, landmarks, class_index, weights, self.lam
        )

    def _scores(self, X: Any) -> np.ndarray:
        if not self.on_landmarks_:
            return super()._scores(X)
        views, classes = self._views(X), len(self.classes_)
        weights = self.weights_.reshape(len(self.weights_), -1, classes)
        parts = []
        for term in self.terms_:
            shares = np.array([(term in own) / len(own) for own in self.experts_.values()])
            users = np.flatnonzero(shares)
            own = (weights * shares[:, None])[:, users].reshape(len(weights), -1)
            kernel = LandmarkKernel(term, self.support_)
            parts.append((kernel, users, np.ascontiguousarray(own.T, np.float32)))

        def work(chunk: slice) -> np.ndarray:
            some = views[chunk]
            # With the pixels last, the vote's sums over a few classes run as vector code.
            outputs = np.zeros((len(self.experts_), classes, padded(len(some))))
            for kernel, users, own in parts:
                added = kernel.weighted(some, own).reshape(len(users), classes, -1)
                for user, values in zip(users, added, strict=True):
                    outputs[user] += values
            return self._class_scores(outputs.transpose(2, 0, 1))[: len(some)]

        scores = np.concatenate(map_threads(work, chunks(len(views), 22 * BLOCK)))
        if len(close := np.flatnonzero(_are_close(scores))):
            scores[close] = super()._scores(views[close])
        return scores

    def predict_folds(
        self, X: Any, y: np.ndarray, folds: Sequence[Fold], shared: Shared
    ) -> Iterator[np.ndarray]:
        return refit_folds(self, X, y, folds)

    def _system(self, terms: list[Term], views: Views) -> np.ndarray:
        system = pixel_kernel(views, views, terms[0])
        for term in terms[1:]:
            system += pixel_kernel(views, views, term)
        system /= len(terms)
        system[np.diag_indices_from(system)] += self.lam
        return system

    def _weigh(
        self,
        experts: dict[str, list[Term]],
        views: Views,
        targets: np.ndarray,
        groups: list[HeldOut] | None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The weights; and the (rows, classes, experts) votes and the classes of held-out rows.

        A class that lies in a single group has its pixels left out one at a time instead. Those
        count for the weights, but are too easy to be among the held-out rows.
        """
        class_index = targets.argmax(axis=1)
        scored = targets.sum(axis=0)[class_index] > 1
        if not scored.any():  # With one label for each class nothing tells the experts apart.
            return np.ones(len(experts)) / len(experts), np.empty(0), np.empty(0)
        usable = [
            (own[still], left_out)
            for own, left_out in groups or ()
            if (still := np.isin(class_index[own], np.delete(class_index, left_out))).any()
        ]

        def predictions(terms: list[Term]) -> np.ndarray:
            held = held_out_scores(self._system(terms, views), targets, usable)
            return _directions(held[scored]).ravel()

        votes = np.column_stack(map_threads(predictions, experts.values()))
        found = votes / np.sqrt(scored.sum())
        wanted = targets[scored].ravel() / np.sqrt(scored.sum())
        least = np.square(found - wanted[:, None]).sum(axis=0).min()
        count = len(targets) if groups is None else max(1, len(usable))
        ridge = np.sqrt(self.shrinkage * max(least, 1e-6) / count) * np.eye(len(experts))
        system = np.vstack([found, ridge, np.full(len(experts), _SUM_WEIGHT)])
        weights = nnls(system, np.r_[wanted, np.zeros(len(experts)), _SUM_WEIGHT])[0]
        apart = np.full(len(targets), groups is None)
        for own, _ in usable:
            apart[own] = True
        votes = votes.reshape(scored.sum(), -1, len(experts))
        return weights, votes[apart[scored]], class_index[scored & apart]

    def _column_weights(self, term: Term) -> np.ndarray:
        shares = [(term in own) / len(own) for own in self.experts_.values()]
        return np.asarray(self.weights_ * np.repeat(shares, len(self.classes_)))

    def _class_scores(self, outputs: np.ndarray) -> np.ndarray:
        votes = _directions(outputs.reshape(len(outputs), len(self.experts_), -1))
        weights = [self.expert_weights_[name] for name in self.experts_]
        return np.asarray(np.einsum("pec,e->pc", votes, weights))


def _are_close(scores: np.ndarray) -> np.ndarray:
    """Whether a second class is within float32's error of each pixel's best."""
    return np.asarray((scores > scores.max(axis=1, keepdims=True) - _CLOSE_VOTE).sum(axis=1) > 1)


def expert_views(views: Views) -> dict[str, list[str]]:
    """Each expert's views: one of the pixel's own; the nearest context; diffusion; all context."""
    spatial = [name for name in views.named if name not in OWN_VIEWS]
    diffused = [name for name in spatial if name.startswith("diffused")]
    regions = [name for name in spatial if name not in diffused]
    experts = {name: [name] for name in OWN_VIEWS if name in views.named}
    wider = {"near": regions[-1:] + diffused[:1], "diffusion": diffused, "fusion": spatial}
    if _of_large_scene(views):
        wider = {"near": spatial[:1], "windows": spatial, "all": list(views.named)}
    for name, own in wider.items():
        if name == "all" or (own and own not in experts.values()):
            experts[name] = own
    return experts


def held_out_scores(
    system: np.ndarray, targets: np.ndarray, groups: Sequence[HeldOut]
) -> np.ndarray:
    """Each row's scores when it is left out: with its group if it has one, else alone."""
    inverse = np.linalg.inv(system)
    solved = inverse @ targets
    residuals = solved / np.diag(inverse)[:, None]
    for own, left_out in groups:
        together = np.linalg.solve(inverse[np.ix_(left_out, left_out)], solved[left_out])
        residuals[own] = together[np.searchsorted(left_out, own)]
    return np.asarray(targets - residuals)


def _directions(scores: np.ndarray) -> np.ndarray:
    """Far from its training pixels an expert's scores are small, which must not mute its vote."""
    lowest = np.minimum(scores.max(axis=-1, keepdims=True) - 1e-12, 0)  # The best stays above it.
    positive = np.maximum(scores - lowest, 0)
    return np.asarray(positive / np.linalg.norm(positive, axis=-1, keepdims=True))


def _thinned(groups: Sequence[HeldOut] | None, step: int) -> list[HeldOut] | None:
    """The same groups among every `step`th row."""
    if groups is None:
        return None
    return [(own[own % step == 0] // step, rows[rows % step == 0] // step) for own, rows in groups]


def _of_large_scene(views: Views) -> bool:
    return any(name.startswith(SMOOTHED) for name in views.named)


def _needs_landmarks(views: Views) -> bool:
    """A large scene always has them, for the speed of its map. Mixed rows cannot have them."""
    plain = all(view.mixing is None for view in views.named.values())
    return plain and (len(views) > _EXACT_LABELS or _of_large_scene(views))


def _in_float64(views: Views) -> Views:
    """A compact copy, for the exact kernels."""
    named = views.compact().named
    return Views({n: replace(v, table=np.asarray(v.table, np.float64)) for n, v in named.items()})
