import csv
import importlib.util
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsi_exp.config.compose import Composer
from hsi_exp.config.folders import options
from hsi_exp.config.overrides import parse
from hsi_exp.data.scene import Image
from hsi_exp.evaluation.repeat import run_repeat
from hsi_exp.runtime.files import shipped_folder
from hsi_exp.studies.plan import Planner

TINY = (
    "dataset=synthetic",
    "dataset.height=30",
    "dataset.width=26",
    "dataset.bands=12",
    "dataset.classes=4",
    "split=per_class",
    "split.count=10",
)
ONE_JOB = "parallel.jobs=1"
NETWORKS = ("cnn1d", "cdcnn", "drcnn", "fdmfn", "cegcn")
HAS_TORCH = importlib.util.find_spec("torch") is not None
#: Those that train a model here.
METHODS = [
    name
    for name in options(shipped_folder("conf"), "method")
    if name != "external" and (HAS_TORCH or name not in NETWORKS)
]

_composer = Composer()


def config(*overrides):
    return _composer(parse(overrides))


def method_of(*overrides):
    return Planner().method(config(*overrides))


def repeat_of(*overrides):
    return Planner().cell(config(*overrides)).repeats[0]


def run_once(*overrides, scene=None, seed=0, journal=None):
    """One repeat without tracking, on `scene` in place of the configured one if it is given."""
    repeat = repeat_of(*overrides, f"seed={seed}")
    outcome = run_repeat(replace(repeat, scene=scene or repeat.scene, whole_scene=True), journal)
    assert outcome.result.error is None, outcome.result.traceback or outcome.result.error
    return outcome


def image_of(cube, valid=None):
    return Image(cube, np.ones(cube.shape[:2], bool) if valid is None else valid)


def all_views(features, image):
    return features.fit(image).transform(image, np.flatnonzero(image.valid))


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def predictions(folder, seed=0):
    with np.load(Path(folder) / f"seed-{seed}" / "predictions.npz") as archive:
        return dict(archive)


def mlflow_client(uri=None):
    from mlflow import MlflowClient

    return MlflowClient(uri or f"sqlite:///{Path('mlruns/mlflow.db').absolute()}")


def stored_runs(level, uri=None):
    client = mlflow_client(uri)
    experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    return client.search_runs(experiments, f"tags.level = '{level}'")


def quickly(method):
    """The overrides that choose a method, with any long training cut short."""
    return (f"method={method}", *["classifier.epochs=6"] * (method in NETWORKS))


def results(folder):
    with (Path(folder) / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
