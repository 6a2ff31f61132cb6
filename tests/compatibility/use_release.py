"""Run by the released code in an empty folder: what its users stored, and what they could call."""

import importlib.util
import inspect
import json
import pickle
import re
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

import numpy as np
import rasterio
from hsi_exp.data.synthetic import synthetic_scene

import hsi_exp
from hsi_exp import cli
from hsi_exp.config.compose import Composer
from hsi_exp.config.overrides import parse
from hsi_exp.runtime.files import shipped_folder
from hsi_exp.tracking.location import StoreError
from hsi_exp.tracking.store import Store
from tests.writers import MAP_INFO, envi, gdal

FIRST_RELEASE = hsi_exp.__version__.startswith("0.1.")
if FIRST_RELEASE:
    from hsi_exp.config.sources import GROUPS, options
else:
    from hsi_exp.config.folders import GROUPS, options

#: Between them, they save each class that the second release can save.
SOME_METHODS = ("auto", "fusion", "lnncrt", "mwasck", "position", "rf", "rmk", "rpnet", "spcm")
SOME_METHODS += ("wsskcrt", "cnn1d", "cdcnn", "cegcn")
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
    for name in options(shipped_folder("conf"), "method") if FIRST_RELEASE else SOME_METHODS:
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
    step = "evaluation.tuning._run_trial" if FIRST_RELEASE else "tuning.search._sampled_trial"
    plain = resolve_name(f"hsi_exp.{step}")

    def stopping(study, *arguments, **keywords):
        if len(study.trials) == 12:
            raise KeyboardInterrupt
        return plain(study, *arguments, **keywords)

    with patch(f"hsi_exp.{step}", stopping):
        command("run", *SEARCH, "force=true", "output=interrupted", status=130)


def leave_a_result_unlogged():
    late = [*SCENE, *FEW, "method=nrs", "tracking.experiment=late", "output=late"]
    with patch.object(Store, "open_cell", side_effect=StoreError("Away.")):
        command("run", *late, status=1)


def pickle_objects():
    """What a notebook may keep with pickle or joblib, and what each object gave."""
    scene = hsi_exp.load_scene("scene.hdr", "truth.hdr")
    split = hsi_exp.make_split("per_class", count=10)
    train, _ = split.masks(scene, seed=0)
    model = hsi_exp.make_method("kcrt_ck", tune="none").fit(scene, scene.labels * train)
    Path("objects.pickle").write_bytes(
        pickle.dumps((scene, split, train, model, model.predict(scene)))
    )


def parameters_of(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, p.default is not p.empty] for p in found]


def members_of(name):
    """The methods and properties that a class has from hsi-exp's own code."""
    own = [c for c in getattr(resolve_name(name), "__mro__", ()) if "hsi_exp" in c.__module__]
    return {
        f"{name}.{key}": parameters_of(member) if inspect.isfunction(member) else None
        for cls in reversed(own)
        for key, member in vars(cls).items()
        if not key.startswith(("_", "set_")) or key == "set_params"
    }


def documented_names():
    root = Path(hsi_exp.__file__).parents[1]
    text = "".join(path.read_text("utf-8") for path in root.glob("docs/api.rst"))
    return set(re.findall(r"^\.\. auto\w+:: (\S+)", text, re.MULTILINE))


def describe_interface():
    composer, configs = Composer(), {}
    for group in GROUPS:
        for choice in options(composer.folder, group):
            overrides = [f"{group}={choice}", *REQUIRED.get(f"{group}={choice}", [])]
            configs[" ".join(overrides)] = composer(parse(overrides)).values
    nodes = [node for config in configs.values() for node in config.values()]
    names = {node["_target_"] for node in nodes if isinstance(node, dict) and "_target_" in node}
    names |= {f"hsi_exp.{name}" for name in hsi_exp.__all__} | documented_names()
    names.remove("hsi_exp.UserError")  # It has no signature.
    # The guide to extending names these.
    names |= {f"hsi_exp.features.{name}" for name in ("base.Features", "views.View", "views.Views")}
    top, commands = cli._parsers()
    parsers = {"": top, **commands}
    return {
        "configs": configs,
        "callables": {name: parameters_of(resolve_name(name)) for name in names},
        "members": {key: found for name in names for key, found in members_of(name).items()},
        "flags": {name: list(p._option_string_actions) for name, p in parsers.items()},
        "studies": options(shipped_folder("experiments"), ""),
    }


if __name__ == "__main__":
    assert "release-" in hsi_exp.__file__, hsi_exp.__file__
    write_scenes()
    described = {"models": save_models(), "search": SEARCH, **describe_interface()}
    if not FIRST_RELEASE:
        pickle_objects()
    run_studies()
    interrupt_a_search()
    leave_a_result_unlogged()
    Path("release.json").write_text(json.dumps(described))
