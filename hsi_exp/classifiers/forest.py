"""scikit-learn's random forest, within the thread budget and with trees of bounded size."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import joblib
import numpy as np
import scipy.sparse
from sklearn import config_context, ensemble
from sklearn.base import clone
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from hsi_exp.classifiers.base import Fold, Shared, refit_folds
from hsi_exp.errors import check_integer
from hsi_exp.runtime.threads import chunks, lazy_threads, map_threads, thread_count

_MANY_SAMPLES = 20_000
_MOST_LEAVES = 2048
_CHUNK_ROWS = 4096


class RandomForestClassifier(ensemble.RandomForestClassifier):
    """A random forest: many decision trees, each grown on a random sample, vote on the class.

    It is scikit-learn's forest, with all of its parameters, and two changed defaults.

    With ``n_jobs=None`` it uses the cores that the run may use. No result depends on their number.

    With ``max_leaf_nodes=None`` and more than 20,000 training samples, each tree keeps the 2,048
    leaves that gain most, so the model stops growing with the labels. For full trees, set
    `max_leaf_nodes` to the number of samples.

    References
    ----------
    Breiman, Machine Learning 45:5, 2001.

    Examples
    --------
    >>> import hsi_exp
    >>> forest = hsi_exp.make_classifier("random_forest", random_state=0)
    >>> forest.fit([[0, 0], [0, 1], [3, 3], [3, 4]], [1, 1, 2, 2]).predict([[1, 0], [4, 3]])
    array([1, 2])
    """

    max_leaf_nodes: int | None

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Grow the trees.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            The training samples, used as given.
        y : array of shape (n_samples,)
            Their classes.
        sample_weight : array of shape (n_samples,), optional
            How much each sample counts.

        Returns
        -------
        self
        """
        configured = self.max_leaf_nodes
        if configured is None and np.asarray(y).shape[:1] > (_MANY_SAMPLES,):
            self.max_leaf_nodes = _MOST_LEAVES
        try:
            with joblib.parallel_config(backend="threading", n_jobs=thread_count()):
                super().fit(X, y, sample_weight)
        finally:
            self.max_leaf_nodes = configured
        return self

    def predict_proba(self, X: Any) -> Any:
        """The trees' mean share of each class.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
            The samples to classify.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        check_is_fitted(self)
        if self.n_outputs_ > 1 or scipy.sparse.issparse(X):
            return super().predict_proba(X)
        X = validate_data(self, X, dtype=np.float32, ensure_all_finite="allow-nan", reset=False)

        # Threads share the rows and not the trees, since the order of a sum can decide a tie.
        def votes(rows: slice) -> Any:
            return sum(tree.predict_proba(X[rows], check_input=False) for tree in self.estimators_)

        summed = np.concatenate(map_threads(votes, chunks(len(X), _CHUNK_ROWS)))
        return summed / len(self.estimators_)

    def predict_folds(
        self, X: np.ndarray, y: np.ndarray, folds: Sequence[Fold], shared: Shared
    ) -> Iterator[np.ndarray]:
        """What a forest for each fold predicts, from the same trees, each dropped once it votes.

        `fit` prepares its trees on one thread, which on few samples leaves the other cores idle.
        """
        plain = self.bootstrap and self.max_samples is None and self.class_weight is None
        if not plain or len(y) > _MANY_SAMPLES or not np.isfinite(X).all():
            return refit_folds(self, X, y, folds)
        check_integer("classifier.n_estimators", self.n_estimators)
        # A forest of one tree checks the parameters, and shows what a tree is given.
        sample = clone(self).set_params(n_estimators=1, oob_score=False, n_jobs=1).fit(X, y)
        settings, X = sample.estimators_[0].get_params(), X.astype(np.float32)
        random = check_random_state(clone(self).random_state)
        seeds = random.randint(np.iinfo(np.int32).max, size=self.n_estimators).tolist()
        return (_vote(settings, seeds, X[train], y[train], X[held]) for train, held in folds)


FORESTS = (RandomForestClassifier, ensemble.RandomForestClassifier, ensemble.ExtraTreesClassifier)


def _vote(
    settings: dict[str, Any], seeds: list[int], X: np.ndarray, y: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """The classes of `held`, by trees that each learn from a bootstrap sample of X."""

    def shares(seed: int) -> Any:
        drawn = np.random.RandomState(seed).randint(len(y), size=len(y))
        tree = DecisionTreeClassifier(**settings | {"random_state": seed})
        with config_context(skip_parameter_validation=True):
            tree.fit(X, y, np.bincount(drawn, minlength=len(y)), check_input=False)
        return tree.predict_proba(held, check_input=False)

    mean = sum(lazy_threads(shares, seeds)) / len(seeds)
    return np.asarray(np.unique(y)[np.argmax(mean, axis=1)])
