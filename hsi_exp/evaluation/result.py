"""What one repeat gives."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.evaluation.metrics import class_scores, headline_scores
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.files import atomic, read_stamped_json, write_stamped_json

FORMAT_VERSION = 3
_ARRAYS_VERSION = 2
RESULT_FILE = "result.json"
PREDICTIONS_FILE = "predictions.npz"


@dataclass
class Result:
    """A repeat's numbers. A failed one has `error`, and `traceback` unless that says it all."""

    seed: int
    params: dict[str, Any] = field(default_factory=dict)
    tuned: list[str] = field(default_factory=list)
    confusion: list[list[int]] = field(default_factory=list)
    n_train: int = 0
    n_test: int = 0
    n_validation: int = 0
    #: Training pixels in the order of the class ids. Results before format 3 lack them.
    train_by_class: list[int] = field(default_factory=list)
    #: The share of test pixels whose window or superpixel holds a training pixel, if known.
    train_overlap: float | None = None
    #: The share of test pixels in fields without a training pixel, and the OA there.
    unseen_share: float | None = None
    unseen_oa: float | None = None
    #: The expected calibration error of the test pixels' probabilities, and its ten bins: the
    #: pixels of each, their summed probability, and how many of them are right.
    calibration_error: float | None = None
    reliability: list[list[float]] = field(default_factory=list)
    #: What a classifier that weighs several others gave to each.
    weights: dict[str, float] = field(default_factory=dict)
    tuning_score: float | None = None
    trials: list[dict[str, Any]] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    #: What the method reported itself. A curve that is not in `curve_steps` counts from step 0.
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, list[float]] = field(default_factory=dict)
    curve_steps: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: The digest of each file that the user's own code read, by path.
    files: dict[str, str] = field(default_factory=dict)
    error: str | None = None
    traceback: str | None = None
    #: The file, line, function and source of each of the user's own frames in the traceback.
    frames: list[list[Any]] = field(default_factory=list)
    #: Whether the error is a mistake in a setting or an input, rather than a bug.
    mistake: bool = False

    @cached_property
    def scores(self) -> dict[str, float]:
        macro_f1 = float(np.nanmean(self.by_class["f1"]))
        return headline_scores(np.array(self.confusion)) | {"macro_f1": macro_f1}

    @cached_property
    def by_class(self) -> dict[str, np.ndarray]:
        return class_scores(np.array(self.confusion))

    @property
    def tested_classes(self) -> int:
        """How many classes AA and macro F1 cover."""
        return int(np.count_nonzero(self.by_class["n_test"]))

    @property
    def own_metrics(self) -> dict[str, float]:
        """The method's own metrics, and the last value of each of its curves."""
        return {name: values[-1] for name, values in self.curves.items() if values} | self.metrics

    def save(self, folder: Path) -> None:
        write_stamped_json(folder / RESULT_FILE, FORMAT_VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Result":
        return cls(**read_stamped_json(folder / RESULT_FILE, FORMAT_VERSION))


@dataclass
class Outcome:
    """A result with the (H, W) arrays and the model behind it."""

    result: Result
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    model: TrainedModel | None = None
    #: The result's notes about the split, which planning has already shown for the first seed.
    split_notes: list[str] = field(default_factory=list)

    def save_arrays(self, folder: Path) -> None:
        with atomic(folder / PREDICTIONS_FILE) as scratch:
            arrays: dict[str, Any] = {"format_version": _ARRAYS_VERSION, **self.arrays}
            np.savez_compressed(scratch, **arrays)
