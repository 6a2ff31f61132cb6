"""How one point of a search is scored, and timed. It is given no test label."""

import math
import time
from bdb import BdbQuit
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import clone

from hsi_exp.classifiers.base import (
    FITS,
    GRID,
    RUNNING,
    Fold,
    Shared,
    checked_predictions,
    classifier_input,
    refit_folds,
)
from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError
from hsi_exp.runtime.bounded import BoundedCache
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.randomness import seeded_globals
from hsi_exp.tuning.fitting import fitted_views
from hsi_exp.tuning.method import Method, Parameters, of_step
from hsi_exp.tuning.scores import single_score
from hsi_exp.tuning.space import position

_SHARED_BYTES = 2**28
_BYTES_PER_PIXEL_PAIR = 200  # This covers distances, kernels and eigenvectors for five folds.


class Objective:
    """The score of held-out folds. Features and distances are kept from trial to trial."""

    def __init__(
        self,
        method: Method,
        image: Image,
        pixels: np.ndarray,
        labels: np.ndarray,
        folds: Sequence[Fold],
        metric: str = "oa",
        seed: int = 0,
    ) -> None:
        self.method, self._metric, self._seed = method, metric, seed
        self._image, self._pixels, self._labels, self._folds = image, pixels, labels, folds
        self._prepared = BoundedCache(_SHARED_BYTES // (_BYTES_PER_PIXEL_PAIR * len(pixels) ** 2))
        #: The number of held-out pixels in all folds together.
        self.validated = sum(len(held) for _, held in folds)

    def __call__(
        self, parameters: Parameters, whole_grid: bool = False
    ) -> Generator[float, None, None]:
        """After each fold, the score of the pixels that were held out so far."""
        candidate = self.method.at(copied(parameters))
        # Every trial draws the same numbers, so that none depends on those before it.
        with seeded_globals(self._seed, candidate.features, candidate.classifier):
            yield from self._scores(candidate, self._features_key(parameters), whole_grid)

    def on_part(
        self, places: np.ndarray, running: Sequence[Parameters]
    ) -> Callable[[Parameters], np.ndarray]:
        """A function that tells, for a point of `running`, which of some pixels it has right.

        `places` count through the held-out pixels of all folds, and are sorted. The points must
        have the same features, and a classifier that can be raced.
        """
        ends = np.cumsum([len(held) for _, held in self._folds])
        rows = np.concatenate([held for _, held in self._folds])[places]
        parts = np.split(rows, np.searchsorted(places, ends[:-1]))
        pairs = zip(self._folds, parts, strict=True)
        folds, classes = [(t, part) for (t, _), part in pairs if len(part)], np.unique(self._labels)
        shared: Shared = {
            GRID: of_step(self.method.space, "classifier"),
            RUNNING: [of_step(point, "classifier") for point in running],
        }

        def hits(parameters: Parameters) -> np.ndarray:
            candidate = self.method.at(copied(parameters))
            classifier, key = candidate.classifier, self._features_key(parameters)
            with seeded_globals(self._seed, candidate.features, classifier):
                X, lasting = self._prepared.get(key, lambda: self._prepare(candidate))
                shared[FITS] = lasting.setdefault(FITS, {})
                predictions = classifier.predict_folds(X, self._labels, folds, shared)
                checked = [
                    checked_predictions(classifier, predicted, len(held), classes)
                    for (_, held), predicted in zip(folds, predictions, strict=True)
                ]
            return np.asarray(np.concatenate(checked) == self._labels[rows])

        return hits

    def data_digest(self) -> str:
        """Of all that the scores depend on, apart from the method."""
        rows = [part for fold in self._folds for part in fold]
        return digest(self._image.fingerprint, self._pixels, self._labels, self._metric, *rows)

    def _features_key(self, parameters: Parameters) -> tuple[Any, ...]:
        """A listed value is known by its place, since it may be any object."""
        axes = self.method.space
        return tuple(
            (name, position(axes[name], value) if isinstance(axes[name], list) else value)
            for name, value in parameters.items()
            if name.startswith("features.")
        )

    def _scores(self, candidate: Method, key: tuple[Any, ...], whole_grid: bool) -> Iterator[float]:
        X, shared = self._prepared.get(key, lambda: self._prepare(candidate))
        if whole_grid:
            shared[GRID] = of_step(self.method.space, "classifier")
        if hasattr(candidate.classifier, "predict_folds"):
            predictions = candidate.classifier.predict_folds(X, self._labels, self._folds, shared)
        else:
            predictions = refit_folds(candidate.classifier, X, self._labels, self._folds)
        classes = np.unique(self._labels)
        confusion = np.zeros((len(classes), len(classes)), int)
        for (_, held), predicted in zip(self._folds, predictions, strict=True):
            predicted = checked_predictions(candidate.classifier, predicted, len(held), classes)
            np.add.at(
                confusion, tuple(np.searchsorted(classes, [self._labels[held], predicted])), 1
            )
            if math.isnan(score := single_score(confusion, self._metric)):
                raise UserError(f"The validation score, {self._metric}, is not a number.")
            yield score

    def _prepare(self, candidate: Method) -> tuple[Any, Shared]:
        views = fitted_views(candidate.features, self._image, self._pixels, self._seed)
        return classifier_input(candidate.classifier, views), {}


class Attempts:
    """Times each trial, and lets an error fail that trial alone."""

    def __init__(self) -> None:
        self.first_error: Exception | None = None

    @contextmanager
    def attempt(self) -> Iterator[dict[str, Any]]:
        """Afterwards the dictionary holds the trial's `seconds`, and its `error` if it had one."""
        record: dict[str, Any] = {}
        started = time.perf_counter()
        try:
            yield record
        except BdbQuit:  # The user has left a debugger, and wants the work to end.
            raise
        except Exception as error:
            if self.first_error is None:
                self.first_error = error
            record["error"] = " ".join(f"{type(error).__name__}: {error}".split())
        record["seconds"] = round(time.perf_counter() - started, 4)


def copied(parameters: Parameters) -> Parameters:
    """An estimator in the user's list must not be changed or fitted."""
    return {name: clone(value, safe=False) for name, value in parameters.items()}
