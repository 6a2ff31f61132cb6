"""One repeat of one method on one scene. Runs in a worker, and logs nothing itself."""

import json
import time
import traceback
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.metrics import confusion_matrix

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.evaluation.direct_mlflow import containing_mlflow
from hsi_exp.evaluation.own_metrics import Recorder, recording
from hsi_exp.evaluation.reliability import calibration_error, certainty_beside, reliability_bins
from hsi_exp.evaluation.result import Outcome, Result
from hsi_exp.features.base import Features
from hsi_exp.models.estimator import SceneClassifier
from hsi_exp.models.refitting import Refitter
from hsi_exp.runtime import cache
from hsi_exp.runtime.data_files import files_read, named_files, watching
from hsi_exp.runtime.describing import text_of
from hsi_exp.runtime.notes import Progress, no_progress
from hsi_exp.runtime.own_code import running
from hsi_exp.runtime.tracebacks import own_frames
from hsi_exp.splits.base import Split, Splitter
from hsi_exp.tuning.method import Method


@dataclass(frozen=True, eq=False)
class Repeat:
    """`key` is that of its cell. A `cold` one takes nothing from earlier work, to be timed."""

    estimator: SceneClassifier
    splitter: Splitter
    scene: Scene
    seed: int
    whole_scene: bool = True
    key: str = ""
    cold: bool = False
    #: A map that another program made. It travels with the repeat, so workers need no file.
    given: np.ndarray | None = None

    @property
    def steps(self) -> tuple[object, ...]:
        return steps_of(self.estimator, self.splitter)

    def journal_in(self, folder: Path) -> Path:
        return folder / "tuning" / f"{self.key}-{self.seed}.journal"


def steps_of(estimator: SceneClassifier, splitter: Splitter) -> tuple[object, ...]:
    """The objects that may hold code of the user's own."""
    return estimator.features, estimator.classifier, estimator.search, type(splitter)


def run_repeat(
    repeat: Repeat, journal: Path | None = None, progress: Progress = no_progress
) -> Outcome:
    """Never raises an Exception: a failure is a result too, so that other work goes on."""
    try:
        return run_or_raise(repeat, journal, progress)
    except Exception as error:
        return Outcome(_failure(repeat.seed, error))


def run_or_raise(repeat: Repeat, journal: Path | None, progress: Progress) -> Outcome:
    if repeat.given is not None:
        return _score_given(repeat, repeat.given)
    with (
        cache.emptied() if repeat.cold else nullcontext(),
        running(*repeat.steps) as code,
        watching(code),
        recording() as recorder,
        containing_mlflow(recorder.notes),
    ):
        outcome = _run(repeat, journal, progress, recorder)
    result = outcome.result
    result.metrics, result.files = recorder.metrics, named_files(code) | files_read(code)
    for name, points in recorder.curves.items():
        steps = sorted(points)
        result.curves[name] = [points[step] for step in steps]
        if steps != list(range(len(steps))):
            result.curve_steps[name] = steps
    result.notes += recorder.notes
    return outcome


def _failure(seed: int, error: Exception) -> Result:
    # scikit-learn's error for a bad parameter is private, and is both of these.
    bad_parameter = isinstance(error, ValueError) and isinstance(error, TypeError)
    mistake, frames = isinstance(error, UserError) or bad_parameter, own_frames(error)
    return Result(
        seed,
        error=str(error) if mistake else f"{type(error).__name__}: {error}",
        traceback="".join(traceback.format_exception(error)) if frames or not mistake else None,
        frames=[list(frame) for frame in frames],
        mistake=mistake,
    )


def _run(repeat: Repeat, journal: Path | None, progress: Progress, recorder: Recorder) -> Outcome:
    def follow_fit(stage: str, share: float) -> None:
        recorder.listening = stage not in ("tune", "calibrate")
        progress(stage, share)

    scene, started = repeat.scene, time.perf_counter()
    split = repeat.splitter.split(scene, repeat.seed)
    seconds = {"split": time.perf_counter() - started}
    estimator = _fitted(repeat, split, journal, follow_fit)
    recorder.listening = False
    model, started = estimator.model_, time.perf_counter()
    recorder.add_attributes(model.features, model.classifier)
    # Every repeat classifies all labelled pixels, so that one cache of features serves them all.
    classify = partial(model.classify, scene.image)
    # With folds, this model has been trained on the pixels that are scored.
    certainty = None if split.folds else certainty_beside(model, scene.labelled)
    predicted = classify(scene.labelled, partial(progress, "predict"), certainty)
    seconds |= estimator.seconds_ | {"predict": time.perf_counter() - started}
    arrays = _arrays(repeat.scene, split, predicted)
    if split.folds:
        started = time.perf_counter()
        arrays["held_out"] = predicted = _held_out_predictions(repeat, split, estimator, progress)
        seconds["cross_validation"] = time.perf_counter() - started
    # Only the first repeat maps the scene, so the total leaves that out.
    seconds["total"], started = sum(seconds.values()), time.perf_counter()
    if repeat.whole_scene and (rest := scene.valid & ~scene.labelled).any():
        np.copyto(arrays["predicted"], classify(rest, partial(progress, "map")), where=rest)
        seconds["map"] = time.perf_counter() - started
    if hasattr(model.classifier, "kernel_seconds_"):
        seconds["kernels_in_fit"] = model.classifier.kernel_seconds_
    progress("scoring and saving", 0.0)
    parameters = Method(model.features, model.classifier).parameters()
    result = Result(
        seed=repeat.seed,
        params=json.loads(json.dumps(parameters, default=text_of)),
        tuned=[name.replace("__", ".", 1) for name in estimator.best_params_],
        n_train=int(split.train.sum()),
        train_by_class=[int(np.sum(scene.labels[split.train] == i)) for i in scene.class_ids],
        n_validation=int(split.validation.sum()),
        weights=estimator.weights_,
        tuning_score=estimator.best_score_,
        trials=model.trials,
        seconds=seconds,
        notes=[*split.notes, *estimator.notes_],
    )
    _score(result, scene, split.folds or (split,), predicted)
    if certainty is not None:
        right = predicted[split.test] == scene.labels[split.test]
        result.reliability = reliability_bins(certainty.values[split.test], right)
        result.calibration_error = calibration_error(result.reliability)
    _measure_overlap(result, scene, split.folds or (split,), model.features)
    return Outcome(result, arrays, model, list(split.notes))


def _score_given(repeat: Repeat, given: np.ndarray) -> Outcome:
    """The other program's time, parameters and overlap are unknown, and there is no model."""
    split = repeat.splitter.split(repeat.scene, repeat.seed)
    result = Result(
        seed=repeat.seed,
        n_train=int(split.train.sum()),
        n_validation=int(split.validation.sum()),
        notes=list(split.notes),
    )
    predicted = given.astype(np.int64)
    _score(result, repeat.scene, (split,), predicted)
    return Outcome(result, _arrays(repeat.scene, split, predicted), None, list(split.notes))


def _arrays(scene: Scene, split: Split, predicted: np.ndarray) -> dict[str, np.ndarray]:
    masks = {"train": split.train, "test": split.test, "validation": split.validation}
    return {"predicted": predicted, "labels": scene.labels} | masks


def _fitted(
    repeat: Repeat, split: Split, journal: Path | None, progress: Progress
) -> SceneClassifier:
    estimator: SceneClassifier = clone(repeat.estimator).set_params(random_state=repeat.seed)
    return estimator.fit(
        repeat.scene,
        split.train,
        validation=None if split.searched is not None else split.validation,
        groups=split.groups,
        buffer=split.buffer,
        searched=split.searched,
        journal=journal,
        on_progress=progress,
    )


def _held_out_predictions(
    repeat: Repeat, split: Split, fitted: SceneClassifier, progress: Progress
) -> np.ndarray:
    """Each fold's pixels, as a model that was tuned and trained without them classifies them."""
    predicted = np.full(split.train.shape, repeat.scene.blank)
    refitter = Refitter(fitted, repeat.scene, repeat.seed)
    for number, fold in enumerate(split.folds):
        progress("cross-validation", number / len(split.folds))
        if refitter.suits(fold):
            predicted[fold.test] = refitter.predict(fold)
        else:
            model = _fitted(repeat, fold, None, no_progress).model_
            predicted[fold.test] = model.classify(repeat.scene.image, fold.test)[fold.test]
    return predicted


def _score(result: Result, scene: Scene, splits: Sequence[Split], predicted: np.ndarray) -> None:
    test, unseen = np.zeros((2, *predicted.shape), bool)
    for split in splits:
        test |= split.test
        if scene.fields is not None:
            unseen[split.test] |= ~np.isin(scene.fields[split.test], scene.fields[split.train])
    confusion = confusion_matrix(scene.labels[test], predicted[test], labels=scene.class_ids)
    result.confusion, result.n_test = confusion.tolist(), int(test.sum())
    if scene.fields is not None:
        result.unseen_share = float(unseen[test].mean())
    if unseen.any():
        result.unseen_oa = float(np.mean(predicted[unseen] == scene.labels[unseen]))


def _measure_overlap(
    result: Result, scene: Scene, splits: Sequence[Split], features: Features
) -> None:
    features.measure(scene.image)
    test, overlapping = np.zeros((2, *scene.labels.shape), bool)
    for split in splits:
        test |= split.test
        overlapping |= split.test & features.sees(scene.image, split.train)
    if features.knows_overlap:
        result.train_overlap = float(overlapping[test].mean())
    elif scene.has_positions:
        result.notes.append(
            "How far the features look could not be measured. Their overlap with the training "
            "pixels is unknown, and the default buffer of split=blocks does not allow for them. "
            "If they use a window, give them a `radius`."
        )
