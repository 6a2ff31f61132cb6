"""One repeat of one method on one scene. Runs in a worker, and logs nothing itself."""

import json
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from hsi_exp.classifiers.base import Fold, classifier_input
from hsi_exp.data.scene import Scene
from hsi_exp.data.splits import Split, Splitter
from hsi_exp.errors import UserError
from hsi_exp.evaluation.folds import spatial_folds, stratified_folds
from hsi_exp.evaluation.method import Method
from hsi_exp.evaluation.metrics import confusion_matrix
from hsi_exp.evaluation.model import Model
from hsi_exp.evaluation.result import Outcome, Result
from hsi_exp.evaluation.tuning import Objective, tune
from hsi_exp.evaluation.tuning_settings import Tuning

#: Told the stage, and the share of it that is done.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Repeat:
    method: Method
    splitter: Splitter
    tuning: Tuning
    seed: int
    whole_scene: bool


def run_repeat(
    repeat: Repeat,
    scene: Scene,
    journal: Path | None = None,
    progress: Progress = lambda stage, share: None,
) -> Outcome:
    """Never raises an Exception: a failure is a result too, so that other work goes on."""
    outcome = Outcome(Result(repeat.seed))
    try:
        with warnings.catch_warnings():
            # Searches visit hopeless parameters, and few labels look like regression to sklearn.
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.filterwarnings("ignore", "The number of unique classes")
            _run(repeat, scene, journal, progress, outcome)
    except UserError as error:
        return Outcome(Result(repeat.seed, error=str(error)))
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
        if type(error).__name__ == "InvalidParameterError":  # scikit-learn keeps the class private.
            return Outcome(Result(repeat.seed, error=str(error)))
        return Outcome(Result(repeat.seed, error=message, traceback=traceback.format_exc()))
    return outcome


def _run(
    repeat: Repeat, scene: Scene, journal: Path | None, progress: Progress, outcome: Outcome
) -> None:
    result, image, labels = outcome.result, scene.image, scene.labels.ravel()

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        progress(name, 0.0)
        started = time.perf_counter()
        yield
        result.seconds[name] = time.perf_counter() - started

    with stage("split"):
        split = repeat.splitter.split(scene, repeat.seed)
        result.notes += split.notes
    with stage("tune"):
        method = _tuned(repeat, scene, split, journal, progress, result)
    train = np.flatnonzero(split.train)
    with stage("features"):
        views = method.features.fit(image).transform(image, train)
    with stage("fit"):
        method.classifier.fit(classifier_input(method.classifier, views), labels[train])
    result.curves = getattr(method.classifier, "curves_", {})
    outcome.model = Model(method.features, method.classifier)
    with stage("predict"):
        # The same pixels in every repeat, so that their cached features serve them all.
        pixels = np.flatnonzero(scene.valid if repeat.whole_scene else scene.labelled)
        predicted = np.full(scene.labels.shape, scene.blank)
        predicted.flat[pixels] = outcome.model.predict(
            image, pixels, lambda share: progress("predict", share)
        )
    result.seconds["total"] = sum(result.seconds.values())

    confusion = confusion_matrix(scene.labels[split.test], predicted[split.test], scene.class_ids)
    result.confusion = confusion.tolist()
    result.params = json.loads(json.dumps(method.parameters(), default=repr))
    result.n_train, result.n_test = len(train), int(split.test.sum())
    result.n_validation = int(split.validation.sum())
    result.train_overlap = float(method.features.sees(image, split.train)[split.test].mean())
    outcome.arrays = {
        "predicted": predicted,
        "train": split.train,
        "test": split.test,
        "validation": split.validation,
    }


def _tuned(
    repeat: Repeat,
    scene: Scene,
    split: Split,
    journal: Path | None,
    progress: Progress,
    result: Result,
) -> Method:
    method = repeat.method.seeded(repeat.seed)
    if repeat.tuning.mode == "none" or not method.space:
        return method
    pixels, folds = _tuning_folds(repeat, scene, split)
    if not folds:
        result.notes.append("Too few training pixels to tune: used the configured values.")
        return method
    objective = Objective(method, scene.image, pixels, scene.labels.ravel()[pixels], folds)
    tuned = tune(
        objective, repeat.tuning, repeat.seed, journal, lambda share: progress("tune", share)
    )
    result.tuned = list(tuned.parameters)
    result.tuning_score, result.trials = tuned.score, tuned.trials
    return method.at(tuned.parameters)


def _tuning_folds(repeat: Repeat, scene: Scene, split: Split) -> tuple[np.ndarray, list[Fold]]:
    """The only pixels whose labels tuning may see, and the folds over them."""
    holdout, count = repeat.tuning.mode == "holdout", repeat.tuning.folds
    pixels = np.flatnonzero(split.train | split.validation if holdout else split.train)
    labels = scene.labels.ravel()[pixels]
    if split.blocks is not None:
        places, blocks = np.argwhere(split.train), split.blocks[split.train]
        folds = spatial_folds(labels, places, blocks, split.buffer, count, repeat.seed)
        return pixels, sorted(folds, key=lambda fold: len(fold[1]))[-1:] if holdout else folds
    if holdout:
        held = split.validation.ravel()[pixels]
        return pixels, [(np.flatnonzero(~held), np.flatnonzero(held))] if held.any() else []
    return pixels, stratified_folds(labels, count, repeat.seed)
