"""Run by the released code in an empty folder: what its users stored, and what they could call."""

import importlib.util
import inspect
import json
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

import numpy as np
import rasterio
from hsi_exp.config.sources import GROUPS, options
from hsi_exp.data.synthetic import synthetic_scene

import hsi_exp
from hsi_exp import cli
from hsi_exp.config.compose import Composer
from hsi_exp.config.overrides import parse
from hsi_exp.evaluation import tuning
from hsi_exp.runtime.files import shipped_folder
from hsi_exp.tracking.location import StoreError
from hsi_exp.tracking.store import Store
from tests.writers import MAP_INFO, envi, gdal

SCENE = ["dataset=files", "dataset.image=scene.hdr", "dataset.labels=truth.hdr"]
FEW = ["split=per_class", "split.count=10", "parallel.jobs=1"]
SEARCH = [*SCENE, *FEW, "method=lnncrt", "tune.grid_limit=9", "tune.trials=16", "maps=false"]
NETWORKS = ("cnn1d", "cdcnn", "drcnn", "fdmfn", "cegcn")
REQUIRED = {
    "dataset=files": ["dataset.image=scene.hdr"],
    "split=masks": ["split.train=truth.hdr"],
    "parallel=dask": ["parallel.address=tcp://127.0.0.1:1"],
}
STUDY = """\
title: An old study
repeats: 2
parts:
  ablation:
    methods: [kcrt_ck, position]
    splits: {random: {split: per_class}, blocks: {split: blocks}}
    published: {"": {kcrt_ck: {oa: 12.34}}}
  sweep:
    methods: [crc]
    sweep: {classifier.lam: [0.01, 1]}
"""


def command(*words, status=0):
    assert cli.main(list(words)) == status, words


def write_scenes():
    scene = synthetic_scene(height=30, width=26, bands=12, classes=4, noise=0.06)
    cube = (scene.cube * 10_000).astype(np.int16)
    table = np.c_[cube[scene.labelled], scene.labels[scene.labelled]]
    heading = ",".join([*(f"B{band}" for band in range(1, 13)), "class"])
    np.savetxt("table.csv", table, "%d", ",", header=heading, comments="")
    numbered = np.c_[3 * np.arange(len(table)) % 17, table]
    np.savetxt("extra.csv", numbered, "%d", ",", header=f"OBJECTID,{heading}", comments="")
    gdal("alpha.tif", (cube[:, :, :4] // 40).astype(np.uint8))
    with rasterio.open(gdal("scaled.tif", cube), "r+") as dataset:
        dataset.scales, dataset.offsets = [1e-4] * 12, [-0.1] * 12
    cube[:2] = -9999
    bands = {"wavelength": list(range(400, 1000, 50)), "bbl": [0] + [1] * 11}
    envi("scene.img", cube, map_info=MAP_INFO, data_ignore_value=-9999, **bands)
    envi("truth.img", scene.labels.astype("u1"), class_names=["none", "a", "b", "Forêt", "d"])


def save_model(name, image, *overrides, suffix="tif"):
    command("run", *overrides, *FEW, "tune=none", "maps=false", f"output=runs/{name}")
    command("predict", f"model=runs/{name}", f"image={image}", f"output=maps/{name}.{suffix}")
    return {"image": image, "map": f"maps/{name}.{suffix}"}


def save_models():
    models = {}
    for name in options(shipped_folder("conf"), "method"):
        if name not in NETWORKS:
            models[name] = save_model(name, "scene.hdr", *SCENE, f"method={name}")
        elif importlib.util.find_spec("torch"):
            short = "classifier.epochs=3"
            models[name] = save_model(name, "scene.hdr", *SCENE, f"method={name}", short)
    scaled = ["dataset=files", "dataset.image=scaled.tif", "dataset.labels=truth.hdr"]
    models["scaled"] = save_model("scaled", "scaled.tif", *scaled, "method=svm")
    models["alpha"] = save_model("alpha", "alpha.tif", *scaled, "dataset.image=alpha.tif")
    for name in ("table", "extra"):
        table = ["dataset=files", f"dataset.image={name}.csv", "method=kcrt"]
        models[name] = save_model(name, f"{name}.csv", *table, suffix="csv")
    return models


def run_studies():
    Path("old.yaml").write_text(STUDY)
    command("study", "old.yaml", *SCENE, "parallel.jobs=1", "output=study")
    command("run", "-m", *SCENE, *FEW, "method=crc,nsc", "tune=none", "output=sweep")
    command("run", *SEARCH, "output=unbroken")


def interrupt_a_search():
    plain = tuning._run_trial

    def stopping(study, *arguments, **keywords):
        if len(study.trials) == 12:
            raise KeyboardInterrupt
        return plain(study, *arguments, **keywords)

    with patch.object(tuning, "_run_trial", stopping):
        command("run", *SEARCH, "force=true", "output=interrupted", status=130)


def leave_a_result_unlogged():
    late = [*SCENE, *FEW, "method=nrs", "tracking.experiment=late", "output=late"]
    with patch.object(Store, "open_cell", side_effect=StoreError("Away.")):
        command("run", *late, status=1)


def parameters_of(name):
    found = inspect.signature(resolve_name(name)).parameters.values()
    return [[parameter.name, parameter.kind.name] for parameter in found]


def describe_interface():
    composer, configs = Composer(), {}
    for group in GROUPS:
        for choice in options(composer.folder, group):
            overrides = [f"{group}={choice}", *REQUIRED.get(f"{group}={choice}", [])]
            configs[" ".join(overrides)] = composer(parse(overrides)).values
    nodes = [node for config in configs.values() for node in config.values()]
    names = {node["_target_"] for node in nodes if isinstance(node, dict) and "_target_" in node}
    names |= {f"hsi_exp.{name}" for name in hsi_exp.__all__ if name != "UserError"}
    # The guide to extending names these.
    names |= {f"hsi_exp.features.{name}" for name in ("base.Features", "views.View", "views.Views")}
    return {
        "configs": configs,
        "callables": {name: parameters_of(name) for name in names},
        "flags": {name: list(p._option_string_actions) for name, p in cli._parsers()[1].items()},
        "studies": options(shipped_folder("experiments"), ""),
    }


if __name__ == "__main__":
    assert "release-" in hsi_exp.__file__, hsi_exp.__file__
    write_scenes()
    described = {"models": save_models(), "search": SEARCH, **describe_interface()}
    run_studies()
    interrupt_a_search()
    leave_a_result_unlogged()
    Path("release.json").write_text(json.dumps(described))
