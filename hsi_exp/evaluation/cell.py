"""A cell is one method with one set of settings on one scene, over several repeats."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hsi_exp.evaluation.hits import Hits
from hsi_exp.evaluation.metrics import HEADLINE, mean_and_sd
from hsi_exp.evaluation.repeat import Repeat
from hsi_exp.evaluation.result import Result
from hsi_exp.runtime.files import read_stamped_json, write_stamped_json

FORMAT_VERSION = 1
CELL_FILE = "cell.json"
MAP_FILE = "map.png"
PREVIEW_FILE = "scene.npz"


class OwnFile(NamedTuple):
    """A module, config or script of the user's. Its `copy` has no password."""

    path: str
    digest: str
    copy: bytes = b""


_NOT_STORED = {
    "own_files",
    "repeats",
    "results",
    "run_ids",
    "parent_run_id",
    "preview",
    "map_picture",
    "hits",
}


@dataclass(eq=False)
class Cell:
    """Its description, its work and its results. `key` identifies them in a store."""

    key: str
    dataset: str
    method: str
    title: str
    setting: str
    split: str
    seeds: list[int]
    class_ids: list[int]
    class_names: list[str]
    class_colors: list[list[int]]
    #: Flat settings that are the same in every repeat.
    params: dict[str, Any]
    tags: dict[str, str]
    config: str
    notes: list[str]

    #: The work, one for each seed. A cell that was read from a store has none.
    repeats: list[Repeat] = field(default_factory=list)
    #: The repeats that have ended, and their MLflow runs once they are logged, by seed.
    results: dict[int, Result] = field(default_factory=dict)
    run_ids: dict[int, str] = field(default_factory=dict)
    parent_run_id: str | None = None
    #: `false_colour`, `labels` and the first repeat's `predicted`, at picture size.
    preview: dict[str, np.ndarray] = field(default_factory=dict)
    #: The same three with a legend, as PNG.
    map_picture: bytes = b""
    #: Those of the first finished repeat. They are read for a report, where the split is fixed.
    hits: Hits | None = None
    #: The user's files behind it, by the names of their copies in its record.
    own_files: dict[str, OwnFile] = field(default_factory=dict)

    def description(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _NOT_STORED}

    def save(self, folder: Path) -> None:
        """Write its description. Each result has a file of its own."""
        write_stamped_json(folder / CELL_FILE, FORMAT_VERSION, self.description())

    @classmethod
    def load(cls, folder: Path) -> "Cell":
        return cls(**read_stamped_json(folder / CELL_FILE, FORMAT_VERSION))

    def with_seeds(self, seeds: Collection[int]) -> "Cell":
        return replace(self, results={s: r for s, r in self.results.items() if s in seeds})

    @property
    def name(self) -> str:
        return " · ".join(filter(None, (self.method, self.setting, self.dataset, self.split)))

    @property
    def pixels(self) -> dict[str, str]:
        """Equal for cells that, seed for seed, trained and tested on the same pixels."""
        split = {k: str(v) for k, v in sorted(self.params.items()) if k.split(".")[0] == "split"}
        return {"data": self.tags["data_fingerprint"][:8], **split}

    def by_seed(self, metric: str = "oa") -> dict[int, float]:
        return {result.seed: measures(result)[metric] for result in self.finished}

    @property
    def finished(self) -> list[Result]:
        return [result for _, result in sorted(self.results.items()) if result.error is None]

    @property
    def failed(self) -> list[Result]:
        return [result for _, result in sorted(self.results.items()) if result.error is not None]

    @property
    def confusion(self) -> np.ndarray:
        return np.asarray(np.sum([result.confusion for result in self.finished], axis=0))

    def score(self, name: str) -> tuple[float, float]:
        """The mean and standard deviation of one of the `measures`."""
        return mean_and_sd([measures(result)[name] for result in self.finished])

    def class_scores(self, name: str = "accuracy") -> list[tuple[float, float]]:
        """Each class's mean and standard deviation of accuracy, precision, f1 or n_test."""
        by_repeat = np.array([result.by_class[name] for result in self.finished])
        return [mean_and_sd(column) for column in by_repeat.T]

    def mean_weights(self) -> dict[str, float]:
        names = dict.fromkeys(name for result in self.finished for name in result.weights)
        return {n: float(np.mean([r.weights.get(n, 0) for r in self.finished])) for n in names}

    def own_metrics(self) -> dict[str, tuple[float, float]]:
        """The mean and standard deviation of each, over the repeats that reported it."""
        found: dict[str, list[float]] = {}
        for result in self.finished:
            for name, value in result.own_metrics.items():
                found.setdefault(name, []).append(value)
        return {name: mean_and_sd(values) for name, values in found.items()}

    def _classes(self, result: Result) -> list[dict[str, Any]]:
        return [
            {"id": class_id, "name": name}
            | {key: _or_none(values[number]) for key, values in result.by_class.items()}
            | {"n_test": int(result.by_class["n_test"][number])}
            for number, (class_id, name) in enumerate(
                zip(self.class_ids, self.class_names, strict=True)
            )
        ]

    def usual_tuned_values(self) -> dict[str, Any]:
        """For each tuned parameter, the value that most repeats chose."""
        chosen: dict[str, list[Any]] = {}
        for result in self.finished:
            for name in set(result.tuned) & set(result.params):
                chosen.setdefault(name, []).append(result.params[name])
        return {name: max(values, key=values.count) for name, values in sorted(chosen.items())}

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        headline = {
            name: dict(zip(("mean", "std"), self.score(name), strict=True))
            if not np.isnan(self.score(name)[0])
            else None
            for name in (*HEADLINE, "macro_f1", "unseen_share", "unseen_oa")
        }
        runs = [
            {
                "seed": result.seed,
                **result.scores,
                "params": result.params,
                "tuned": result.tuned,
                "n_train": result.n_train,
                "n_test": result.n_test,
                "train_overlap": result.train_overlap,
                "unseen_share": result.unseen_share,
                "unseen_oa": result.unseen_oa,
                "tested_classes": result.tested_classes,
                "classes": self._classes(result),
                "weights": result.weights,
                "metrics": result.metrics,
                "curves": result.curves,
                "curve_steps": result.curve_steps,
                "seconds": result.seconds,
                "notes": result.notes,
                "mlflow_run_id": self.run_ids.get(result.seed),
            }
            for result in self.finished
        ]
        return {
            "format_version": FORMAT_VERSION,
            "dataset": self.dataset,
            "method": self.method,
            "split": self.split,
            "command": self.tags.get("command"),
            **headline,
            "metrics": {
                name: {"mean": mean, "std": std} for name, (mean, std) in self.own_metrics().items()
            },
            "mlflow_run_id": self.parent_run_id,
            "runs": runs,
            "failed": [{"seed": result.seed, "error": result.error} for result in self.failed],
        }


def measures(result: Result) -> dict[str, float]:
    """A repeat's single numbers. One that it lacks is NaN."""
    extra = {
        "unseen_share": result.unseen_share,
        "unseen_oa": result.unseen_oa,
        "train_overlap": result.train_overlap,
        "tuning_score": result.tuning_score,
        "seconds": result.seconds.get("total"),
        "calibration_error": result.calibration_error,
    }
    return result.scores | {name: np.nan if v is None else v for name, v in extra.items()}


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
