"""From a method and labelled pixels to a trained model: the search, then the final fit."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from hsi_exp.classifiers.base import classifier_input
from hsi_exp.classifiers.experts import WeightedExperts
from hsi_exp.classifiers.probabilities import gives_scores
from hsi_exp.data.scene import Scene
from hsi_exp.features.views import Views
from hsi_exp.models.calibration import refitted_temperature, shortage
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.notes import Progress
from hsi_exp.runtime.randomness import seeded_globals
from hsi_exp.tuning.fitting import fitted_views
from hsi_exp.tuning.folds import held_out_groups, scene_folds, shortfall
from hsi_exp.tuning.method import Method
from hsi_exp.tuning.objective import Objective
from hsi_exp.tuning.settings import Tuning


@dataclass(kw_only=True, eq=False)
class Training:
    """One call of `SceneClassifier.fit`. It collects `notes`, and the `seconds` of each stage."""

    seed: int
    groups: np.ndarray | None
    buffer: int
    report: Progress
    notes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)

    def tuned(
        self, method: Method, tuning: Tuning, scene: Scene, held: Scene | None, journal: Path | None
    ) -> tuple[Method, list[dict[str, Any]]]:
        """The method at the best values, and the trials. `held` is a validation set."""
        if not method.space and not (tuning.always and tuning.mode != "none"):
            return method, []
        pixels, labels, folds = scene_folds(
            tuning, scene, held, self.groups, self.buffer, self.seed
        )
        if lack := shortfall(labels, folds):
            self.notes.append(
                f"Too few training pixels to tune: {lack}. Used the configured values."
            )
            return method, []
        from hsi_exp.tuning.search import tune

        objective = Objective(method, scene.image, pixels, labels, folds, tuning.metric, self.seed)
        tuned = tune(
            objective, tuning, self.seed, journal, lambda share: self.report("tune", share)
        )
        self.notes += tuned.notes
        return method.at(tuned.parameters), tuned.trials

    def trained(self, method: Method, scene: Scene, title: str) -> TrainedModel:
        """Fit the method's steps, in place, on all of the scene's labels."""
        features, classifier = method.features, method.classifier
        train = np.flatnonzero(scene.labelled)
        with self.stage("features"), self._noting_convergence("features"):
            views = fitted_views(features, scene.image, train, self.seed)
        labels, places = scene.labels.ravel()[train], np.argwhere(scene.labelled)
        temperature, held_out, failure = 1.0, 0, ""
        if gives_scores(classifier) and not isinstance(classifier, WeightedExperts):
            # This comes first, so that whatever a user's fit leaves behind is from the final one.
            with self.stage("calibrate"):
                groups = None if self.groups is None else self.groups.ravel()[train]
                try:
                    temperature, held_out = refitted_temperature(
                        classifier, views, labels, places, groups, self.buffer, self.seed
                    )
                except Exception as error:
                    failure = (
                        "Probabilities are not calibrated, since a fit on a part of the training "
                        f"pixels failed ({type(error).__name__}: {error}). The map is not affected."
                    )
        with self.stage("fit"), self._noting_convergence("classifier"):
            self.fit_classifier(classifier, views, labels, places)
        self.notes += filter(None, (getattr(part, "note_", "") for part in (features, classifier)))
        # It is saved with the features, so that a loaded model draws the same numbers.
        features.global_seed_ = self.seed
        model = TrainedModel.of(features, classifier, title, scene)
        if isinstance(classifier, WeightedExperts):
            temperature, held_out = classifier.temperature_, classifier.calibrated_on_
        if gives_scores(classifier):
            model.temperature, model.calibrated_on = temperature, held_out
            self.notes += filter(None, [failure or shortage(held_out)])
        return model

    def fit_classifier(
        self, classifier: BaseEstimator, views: Views, labels: np.ndarray, places: np.ndarray
    ) -> None:
        """`places` has the row and the column of each pixel."""
        options: dict[str, Any] = {}
        step = 1
        if type(classifier) is WeightedExperts:  # A subclass's fit may take other arguments.
            step, options["on_progress"] = (
                classifier.sampling_step(views),
                partial(self.report, "fit"),
            )
        if self.groups is not None and getattr(classifier, "validates_itself", False):
            groups = self.groups[tuple(places.T)]
            options["held_out"] = held_out_groups(places, groups, self.buffer, step)
        samples = classifier_input(classifier, views)
        with seeded_globals(self.seed, classifier):
            classifier.fit(samples, labels, **options)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.report(name, 0.0)
        started = time.perf_counter()
        yield
        self.seconds[name] = time.perf_counter() - started

    @contextmanager
    def _noting_convergence(self, step: str) -> Iterator[None]:
        """The first ConvergenceWarning becomes a note. Other warnings are shown as usual."""
        messages, show = [], warnings.showwarning

        def divert(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
            if issubclass(category, ConvergenceWarning):
                messages.append(" ".join(str(message).split("\n\n")[0].split()))
            else:
                show(message, category, *where, **more)

        with warnings.catch_warnings(action="always", category=ConvergenceWarning):
            warnings.showwarning = divert
            yield
        if messages:
            self.notes.append(
                f"The final fit of the {step} did not converge, so more iterations or scaled "
                f"features may give a better result. It said: {messages[0]}"
            )
