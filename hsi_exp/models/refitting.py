"""Cross-validate a method that tunes nothing. Features see no labels, so its folds share them."""

import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from hsi_exp.classifiers.base import classifier_input
from hsi_exp.data.scene import Scene
from hsi_exp.features.views import Views
from hsi_exp.models.estimator import SceneClassifier
from hsi_exp.models.trained import BATCH_PIXELS
from hsi_exp.models.training import Training
from hsi_exp.runtime.notes import no_progress
from hsi_exp.runtime.threads import chunks
from hsi_exp.splits.base import Split


class Refitter:
    """Fits the classifier of a fitted `estimator` again, on some of the scene's labels."""

    def __init__(self, estimator: SceneClassifier, scene: Scene, seed: int) -> None:
        self._model, self._scene, self._seed = estimator.model_, scene, seed
        self._tunes = bool(estimator.method_for(scene).space) or estimator.tuning().always
        self._labels, self._places = scene.labels[scene.labelled], np.argwhere(scene.labelled)

    def suits(self, fold: Split) -> bool:
        """Whether a whole fit would have the same parameters, which may count the classes."""
        classes = np.unique(self._scene.labels[fold.train]).tolist()
        return not self._tunes and classes == self._model.class_ids

    def predict(self, fold: Split) -> np.ndarray:
        """The classes of the fold's test pixels, from a classifier of its training pixels."""
        train, test = (np.flatnonzero(m[self._scene.labelled]) for m in (fold.train, fold.test))
        model = replace(self._model, classifier=clone(self._model.classifier))
        work = Training(seed=self._seed, groups=fold.groups, buffer=fold.buffer, report=no_progress)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            warnings.filterwarnings("ignore", "The number of unique classes")
            views = self._views[train].compact()
            work.fit_classifier(model.classifier, views, self._labels[train], self._places[train])
        batches = (self._views[test[part]].compact() for part in chunks(len(test), BATCH_PIXELS))
        return np.concatenate(
            [model.predict(classifier_input(model.classifier, views)) for views in batches]
        )

    @cached_property
    def _views(self) -> Views:
        with self._model.seeded():
            pixels = np.flatnonzero(self._scene.labelled)
            return self._model.features.transform(self._scene.image, pixels)
