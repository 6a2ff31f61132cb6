"""What the released commit offered still works, and what it stored still opens."""

import inspect
import json
import shutil
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import optuna
import pandas as pd
import pytest
import rasterio
from optuna.storages.journal import JournalFileBackend, JournalStorage

import hsi_exp
from hsi_exp.loading.entry import read_scene
from tests.helpers import config, results, run_once, stored_runs, summary
from tests.release import python_with, released_code

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    python_with(released_code(), Path(__file__).with_name("use_release.py"), cwd=folder)
    return folder


@pytest.fixture
def old(made, workdir):
    """What the release recorded of itself. The current folder holds a copy of all that it wrote."""
    shutil.copytree(made, workdir, dirs_exist_ok=True)
    return json.loads(Path("release.json").read_text())


def read_map(path):
    if path.suffix == ".csv":
        return pd.read_csv(path)["class_id"].to_numpy()
    with rasterio.open(path) as dataset:
        return dataset.read(1)


def test_old_models_give_the_same_maps(old, cli):
    assert len(old["models"]) > 30
    for name, model in old["models"].items():
        then = Path(model["map"])
        now = Path("now", then.name)
        cli("predict", f"model=runs/{name}", f"image={model['image']}", f"output={now}")
        np.testing.assert_array_equal(read_map(now), read_map(then), name)


@pytest.mark.filterwarnings("error:hsi_exp.* is now:DeprecationWarning")
def test_old_models_load_in_python(old):
    scene = hsi_exp.load_scene("scene.hdr")
    for name in ("lnncrt", "spcm", "mwasck", "fusion"):
        found = hsi_exp.load_model(f"runs/{name}").predict(scene)
        np.testing.assert_array_equal(found, read_map(Path(f"maps/{name}.tif")), name)


def test_old_models_load_by_run_id_and_through_mlflow(old, cli):
    import mlflow.pyfunc

    expected = read_map(Path("maps/mwasck.tif"))
    run_id = summary("runs/mwasck")["mlflow_run_id"]
    cli("predict", f"model={run_id}", "image=scene.hdr", "output=now.tif")
    np.testing.assert_array_equal(read_map(Path("now.tif")), expected)
    cube = np.fromfile("scene.img", "<i2").reshape(12, 30, 26).transpose(1, 2, 0)
    model = mlflow.pyfunc.load_model("runs/mwasck/seed-0/model")
    np.testing.assert_array_equal(model.predict(np.where(cube == -9999, np.nan, cube)), expected)


@pytest.mark.parametrize(("name", "folder"), [("old", "study"), ("sweep", "sweep")])
def test_old_studies_rebuild_their_reports(old, cli, name, folder):
    cli("report", name, "output=again")
    then, now = (pd.read_csv(Path(f, "results.csv")) for f in (folder, "again"))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-12)
    assert sorted(p.name for p in Path("again/maps").iterdir()) == sorted(
        p.name for p in Path(folder, "maps").iterdir()
    )
    page = Path("again/report.html").read_text("utf-8")
    assert (
        f"{100 * then.groupby(['method', 'setting', 'split'], dropna=False).oa.mean().max():.2f}"
        in page
    )
    assert ("12.34" in page) == ("12.34" in Path(folder, "report.html").read_text("utf-8"))


def test_an_old_store_takes_new_runs_and_logs_what_waited(old, cli):
    before = {run.info.run_id for run in stored_runs("repeat")}
    cli("run", *old["search"], "output=unbroken")
    added = [run for run in stored_runs("repeat") if run.info.run_id not in before]
    assert "nrs" in {run.data.tags["method"] for run in added}
    assert not list(Path("mlruns/pending").iterdir())
    cli("report", "tracking.experiment=late", "output=again")
    assert float(results("again")[0]["oa"]) == pytest.approx(summary("late")["oa"]["mean"])


def test_an_old_journal_stays_whole_and_its_search_runs_again_with_the_same_trials(old):
    """It does not say which code scored its trials, so they are not trusted."""
    (journal,) = Path("mlruns/tuning").glob("*.journal")
    trials = run_once(*old["search"], journal=journal).result.trials
    studies = optuna.get_all_study_summaries(JournalStorage(JournalFileBackend(str(journal))))
    assert [study.n_trials for study in studies] == [12, 16]
    unbroken = json.loads(Path("unbroken/seed-0/result.json").read_text())["trials"]
    for then, now in zip(unbroken, trials, strict=True):
        assert now | {"seconds": 0} == then | {"seconds": 0}


def test_every_old_function_and_target_takes_its_arguments(old):
    assert len(old["callables"]) > 25
    for name, parameters in old["callables"].items():
        now = dict(inspect.signature(resolve_name(name)).parameters)
        if name == "hsi_exp.load_scene":  # It passes its options on.
            now |= inspect.signature(read_scene).parameters
        assert {key for key, _ in parameters} <= set(now), name
        positional = [key for key, kind in parameters if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(positional)] == positional, name
        added = [p for key, p in now.items() if key not in dict(parameters)]
        assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in added), name


def test_every_old_config_key_can_be_set_and_every_old_target_named(old):
    for chosen, values in old["configs"].items():
        overrides = []
        for group, node in values.items():
            settings = node.items() if isinstance(node, dict) else [("", node)]
            for key, value in settings:
                if not isinstance(value, dict) and key not in ("files", "mirrors"):
                    overrides.append((f"{group}.{key}".rstrip("."), value))
        found = config(*chosen.split(), *(f"{key}={json.dumps(v)}" for key, v in overrides))
        for key, value in overrides:
            group, _, leaf = key.partition(".")
            assert (found[group][leaf] if leaf else found[group]) == value, (chosen, key)


def test_every_old_flag_and_study_is_there(old, cli):
    from hsi_exp.cli import _parsers

    for command, flags in old["flags"].items():
        assert set(flags) <= set(_parsers()[1][command]._option_string_actions)
    assert set(old["studies"]) <= set(cli("list").split())
