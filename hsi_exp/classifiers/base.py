"""What the framework asks of a classifier beyond scikit-learn's interface."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from hsi_exp.errors import UserError
from hsi_exp.features.views import Views
from hsi_exp.runtime.display import abridged

#: Rows to train on, and rows to predict.
Fold = tuple[np.ndarray, np.ndarray]
#: Rows to predict, and the sorted rows to leave out of training for them, which include the first.
HeldOut = tuple[np.ndarray, np.ndarray]
#: It is kept for all trials on the same samples and folds. Each classifier uses a key of its own.
Shared = dict[object, Any]
#: When a whole grid is searched, `shared[GRID]` holds the values that each parameter will take.
GRID = "grid"
#: Each round of a race has its own `shared`. `shared[RUNNING]` lists the points that it will score.
RUNNING = "running"
#: `shared[FITS]` is a dictionary that lasts through a race, for work on the training rows alone.
FITS = "fits"


class Classifier(ClassifierMixin, BaseEstimator):
    """A subclass gives `fit` and `_scores`: one column per class, the highest of which wins."""

    #: The kinds of features that it can use, and what to choose if they are of another kind.
    accepts: ClassVar[tuple[str, ...]] = ("spectra", "spatial")
    remedy: ClassVar[str] = "Choose other features, such as features=spectra."
    #: Whether `fit` and `predict` take named views as well as a matrix.
    takes_views: ClassVar[bool] = False
    #: Whether `fit` scores itself on held-out rows, and so takes `held_out`.
    validates_itself: ClassVar[bool] = False
    #: Whether the scores are shares that sum to 1, whose logarithms a softmax should take.
    scores_are_shares: ClassVar[bool] = False

    def check_parameters(self) -> None:
        """Raise UserError for a bad parameter. Constructors only store."""

    def unused_parameters(self) -> set[str]:
        """Parameters that have no effect, given the others. They are not tuned or logged."""
        return set()

    def raced_parameters(self) -> set[str]:
        """Parameters whose values share one fit, if scoring fewer pixels would save much time.

        A grid of them may be raced, so `predict_folds` must label a row whatever others it gets.
        """
        return set()

    def memory_needed(self, samples: int, folds: int = 1) -> float:
        """The bytes that grow with the square of the samples, in a fit or in a search's `folds`."""
        return 0

    def predict(self, X: Any) -> np.ndarray:
        """The class of each sample.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            Or Views, for a classifier that was fitted on them.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        scores = self._scores(X)
        return np.asarray(self.classes_[scores.argmax(axis=1)])

    def decision_function(self, X: Any) -> np.ndarray:
        """A score for each class, the highest of which wins.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            Or Views, for a classifier that was fitted on them.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            For two classes, (n_samples,): the second's score minus the first's.
        """
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def confidence(self, X: Any) -> np.ndarray:
        """How clearly each sample is decided. This is not a calibrated probability.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            Or Views, for a classifier that was fitted on them.

        Returns
        -------
        ndarray of shape (n_samples,)
            From 0 for a tie to 1 for a clear winner.
        """
        return np.clip(winning_margin(self._scores(X)), 0, 1)

    def predict_folds(
        self, X: Any, y: np.ndarray, folds: Sequence[Fold], shared: Shared
    ) -> Iterator[np.ndarray]:
        """Each fold's predictions. `shared` carries work between trials on the same X and folds.

        With `shared[GRID]`, a classifier may solve for the trials to come at the same time.
        """
        return refit_folds(self, X, y, folds)

    def predict_in_sweep(self, X: Any, grid: dict[str, list[Any]]) -> np.ndarray:
        """The same as `predict`. The name is kept for code that was written for older versions."""
        return self.predict(X)

    def _scores(self, X: Any) -> np.ndarray:
        raise NotImplementedError

    def _training_matrix(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Checked samples and the index of each one's class."""
        X, y = validate_data(self, X, y, dtype=np.float64)
        return X, self._encode(y)

    def _encode(self, y: np.ndarray) -> np.ndarray:
        self.check_parameters()
        check_classification_targets(y)
        self.classes_, class_index = np.unique(y, return_inverse=True)
        return class_index

    def _matrix(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, dtype=np.float64, reset=False))


def check_classifier(classifier: object) -> None:
    """Refuse what says that it is no classifier. One that says nothing is judged by its output."""
    last = last_step(classifier)
    if not (isinstance(classifier, BaseEstimator) and hasattr(classifier, "predict")):
        raise UserError("The classifier must be a scikit-learn classifier.")
    kind = get_tags(last).estimator_type if isinstance(last, BaseEstimator) else None
    if kind not in (None, "classifier", "transformer"):
        raise UserError(
            f"{type(last).__name__} is scikit-learn's kind '{kind}', and not a classifier. Choose "
            "a classifier, such as RidgeClassifier for Ridge. A class of your own that predicts "
            "classes should have ClassifierMixin as its first base."
        )


def memory_needed_by(classifier: object, samples: int, folds: int = 1) -> float:
    """0 for a classifier that does not say."""
    last = last_step(classifier)
    return last.memory_needed(samples, folds) if isinstance(last, Classifier) else 0


def checked_predictions(
    classifier: object, predicted: Any, count: int, classes: Sequence[int] | np.ndarray
) -> np.ndarray:
    """`predicted` as (count,) class ids, if it has one of `classes` for each sample."""
    name, found = type(last_step(classifier)).__name__, np.asarray(predicted)
    if found.shape not in ((count,), (count, 1)):
        raise UserError(
            f"{name}.predict gave the shape {found.shape} for {count} pixels. "
            "It must give one class for each."
        )
    found = found.ravel()
    # On a fold's few pixels this is quicker than np.isin, and a grid has thousands of folds.
    is_text = found.dtype.kind in "SU"
    strangers = found if is_text else found[(found[:, None] != classes).all(axis=1)]
    if len(strangers):
        raise UserError(
            f"{name} predicted {strangers[:1].tolist()[0]!r}, which is not a class that it was "
            f"trained on ({abridged(list(classes))}). Its predict must give values of the y that "
            "its fit was given, and not scores or positions in classes_."
        )
    return found.astype(int, copy=False)


def last_step(classifier: object) -> object:
    if isinstance(classifier, Pipeline) and classifier.steps:
        return last_step(classifier.steps[-1][1])
    return classifier


def winning_margin(scores: np.ndarray) -> np.ndarray:
    ranked = np.sort(scores, axis=1)
    return np.asarray(ranked[:, -1] - ranked[:, max(-2, -scores.shape[1])])


def confidence_of(classifier: BaseEstimator, X: Any) -> np.ndarray:
    """From 0 to 1, for any scikit-learn classifier that gives more than a label."""
    if isinstance(classifier, Classifier):
        return classifier.confidence(X)
    if hasattr(classifier, "predict_proba"):
        return winning_margin(classifier.predict_proba(X))
    if hasattr(classifier, "decision_function"):
        scores = classifier.decision_function(X)
        return np.asarray(np.tanh(np.abs(scores) if scores.ndim == 1 else winning_margin(scores)))
    raise UserError(f"{type(classifier).__name__} gives no scores. Leave out confidence=true.")


def refit_folds(
    classifier: BaseEstimator, X: Any, y: np.ndarray, folds: Sequence[Fold]
) -> Iterator[np.ndarray]:
    for train, held in folds:
        fitted = clone(classifier)
        fitted.fit(X[train], y[train])
        yield fitted.predict(X[held])


def classifier_input(classifier: BaseEstimator, views: Views) -> Views | np.ndarray:
    return views if getattr(classifier, "takes_views", False) else views.matrix()
