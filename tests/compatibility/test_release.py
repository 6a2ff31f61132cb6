"""What each released commit offered still works, and what it stored still opens."""

import inspect
import json
import pickle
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
from hsi_exp.loading import read_scene
from hsi_exp.old_names import present_name
from tests.helpers import config, results, run_once, stored_runs, summary
from tests.release import RELEASES, python_with, released_code

pytestmark = pytest.mark.slow
uses_old_names = pytest.mark.filterwarnings("ignore:hsi_exp.* is now:DeprecationWarning")


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def made(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    python_with(released_code(release), Path(__file__).with_name("use_release.py"), cwd=folder)
    return folder


@pytest.fixture(scope="module")
def offered(made):
    """What the release recorded of itself."""
    return json.loads((made / "release.json").read_text())


@pytest.fixture
def old(made, offered, workdir):
    """The same, with a copy of all that the release wrote in the current folder."""
    shutil.copytree(made, workdir, dirs_exist_ok=True)
    return offered


def read_map(path):
    if path.suffix == ".csv":
        return pd.read_csv(path)["class_id"].to_numpy()
    with rasterio.open(path) as dataset:
        return dataset.read(1)


def test_old_models_give_the_same_maps(old, cli):
    assert len(old["models"]) > 12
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


@uses_old_names
def test_old_pickles_give_the_same_masks_and_maps(release, made):
    if release == RELEASES[0]:
        pytest.skip("It had no estimator to pickle.")
    scene, split, train, model, found = pickle.loads((made / "objects.pickle").read_bytes())
    np.testing.assert_array_equal(split.masks(scene, seed=0)[0], train)
    np.testing.assert_array_equal(model.predict(scene), found)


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


def takes(name, parameters):
    """Whether each call that suited the old parameters suits the present ones."""
    now = dict(inspect.signature(resolve_name(name)).parameters)
    if name == "hsi_exp.load_scene":  # It passes its options on.
        now |= inspect.signature(read_scene).parameters
    positional = [key for key, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]
    needed = {key for key, p in now.items() if p.default is p.empty and "VAR" not in p.kind.name}
    return (
        {key for key, _, _ in parameters} <= set(now)
        and [key for key, p in now.items() if p.kind is p.POSITIONAL_OR_KEYWORD][: len(positional)]
        == positional
        and needed <= {key for key, _, optional in parameters if not optional}
    )


@uses_old_names
def test_every_old_function_and_target_takes_its_arguments(offered):
    assert len(offered["callables"]) > 25
    assert [name for name, then in offered["callables"].items() if not takes(name, then)] == []


@uses_old_names
def test_every_old_class_has_its_methods_and_they_take_their_arguments(offered):
    assert len(offered["members"]) > 50
    broken = []
    for name, then in offered["members"].items():
        owner, _, member = name.rpartition(".")
        if not hasattr(resolve_name(owner), member) or (then and not takes(name, then)):
            broken.append(name)
    # Only a study calls these. They were never documented, and the second release changed them.
    changed = {
        "hsi_exp.commands.cluster.DaskWorkers.run",
        "hsi_exp.commands.workers.LocalWorkers.run",
    }
    assert set(broken) - changed == set()


def test_every_old_config_key_can_be_set_and_every_old_target_named(offered):
    for chosen, values in offered["configs"].items():
        overrides = []
        for group, node in values.items():
            settings = node.items() if isinstance(node, dict) else [("", node)]
            for key, value in settings:
                if not isinstance(value, dict) and key not in ("files", "mirrors"):
                    overrides.append((f"{group}.{key}".rstrip("."), value))
        found = config(*chosen.split(), *(f"{key}={json.dumps(v)}" for key, v in overrides))
        for key, value in overrides:
            group, _, leaf = key.partition(".")
            expected = present_name(value) if leaf == "_target_" else value
            assert (found[group][leaf] if leaf else found[group]) == expected, (chosen, key)


def test_every_old_flag_and_study_is_there(offered, cli):
    from hsi_exp.cli import _parsers

    top, commands = _parsers()
    for command, flags in offered["flags"].items():
        assert set(flags) <= set((commands[command] if command else top)._option_string_actions)
    assert set(offered["studies"]) <= set(cli("list").split())
