"""Tuned, tracked and comparable land-cover classification of hyperspectral images.

Examples
--------
>>> import hsi_exp
>>> scene = hsi_exp.load_scene("indian_pines")
>>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene, seed=0)
>>> model = hsi_exp.make_method("svm", tune="none").fit(scene, scene.labels * train)
>>> model.predict(scene).shape
(145, 145)
"""

import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hsi_exp.errors import UserError
from hsi_exp.old_names import forward_old_names

if TYPE_CHECKING:
    from hsi_exp.classifiers.by_name import make_classifier
    from hsi_exp.config.make_method import make_method
    from hsi_exp.data.scene import Scene
    from hsi_exp.datasets.by_name import load_scene
    from hsi_exp.evaluation.own_metrics import log_metric
    from hsi_exp.models.estimator import SceneClassifier
    from hsi_exp.reporting.maps import plot_map
    from hsi_exp.runtime.data_files import data_file
    from hsi_exp.splits.by_name import make_split
    from hsi_exp.studies.many import run_study
    from hsi_exp.studies.results import StudyResults
    from hsi_exp.studies.single import run
    from hsi_exp.studies.stored import load_results
    from hsi_exp.tracking.models import load_model

__version__ = "0.2.0"
__all__ = [
    "Scene",
    "SceneClassifier",
    "StudyResults",
    "UserError",
    "data_file",
    "load_model",
    "load_results",
    "load_scene",
    "log_metric",
    "make_classifier",
    "make_method",
    "make_split",
    "plot_map",
    "run",
    "run_study",
]

#: A source file that is newer than this may differ from the code that runs.
_STARTED = time.time()

# Imported on first use, so that `hsi-exp --help` and a notebook pay only for what they touch.
_HOMES = {
    "Scene": "data.scene",
    "SceneClassifier": "models.estimator",
    "StudyResults": "studies.results",
    "data_file": "runtime.data_files",
    "load_model": "tracking.models",
    "load_results": "studies.stored",
    "load_scene": "datasets.by_name",
    "log_metric": "evaluation.own_metrics",
    "make_classifier": "classifiers.by_name",
    "make_method": "config.make_method",
    "make_split": "splits.by_name",
    "plot_map": "reporting.maps",
    "run": "studies.single",
    "run_study": "studies.many",
}

forward_old_names()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hsi_exp' has no attribute {name!r}")
    return getattr(import_module(f"hsi_exp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__doc__", "__file__", "__name__", "__path__", "__version__"]
