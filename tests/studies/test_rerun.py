"""A record says how it was made, and runs again from anywhere."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.svm import SVC

import hsi_exp
from hsi_exp.config.trust import check_trust
from hsi_exp.errors import UserError
from hsi_exp.runtime import cache
from hsi_exp.runtime.passwords import without_password
from tests.helpers import ONE_JOB, TINY, config, predictions, stored_runs, summary

QUICK = ("tune=none", "maps=false", ONE_JOB)
SAME = "The numbers are the same in"
MODULE = """
from sklearn.neighbors import KNeighborsClassifier
STORE = "postgresql://me:hunter2@host/db"
def make():
    return KNeighborsClassifier(1)
"""


@pytest.fixture
def files(workdir, small_scene):
    np.save("cube.npy", small_scene.cube)
    np.save("labels.npy", small_scene.labels)
    np.save("train.npy", small_scene.labelled & (np.arange(26) % 5 == 0))
    return "dataset=files", "dataset.image=cube.npy", "dataset.labels=labels.npy"


@pytest.fixture
def leave(workdir, monkeypatch):
    def go():
        (workdir / "elsewhere").mkdir()
        shutil.copytree(workdir / "mlruns", workdir / "elsewhere/mlruns")
        monkeypatch.chdir(workdir / "elsewhere")

    return go


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_run_with_masks_runs_again_elsewhere_and_names_changed_data(cli, files, workdir, leave):
    words = (*files, "split=masks", "split.train=train.npy", "method=crc", "seed=3", "repeats=2")
    cli("run", *words, *QUICK, "output=out")
    assert summary("out")["command"] == f"hsi-exp run {' '.join((*words, *QUICK))} output=out"
    before = contents(workdir / "out")
    cli("run", "-cd", "out/seed-3", "-cn", "config", "output=saved", "force=true")
    assert summary("saved")["oa"] == summary("out")["oa"]
    leave()
    said = cli("rerun", "../out", ONE_JOB, "output=again")
    assert f"{SAME} 2 repeats" in said and "are as recorded" in said and "skipped" not in said
    assert [run["seed"] for run in summary("again")["runs"]] == [3, 4]
    assert f"{SAME} 1 repeat" in cli("rerun", "../out/seed-4")
    assert f"{SAME} 1 repeat" in cli("rerun", summary("../out")["runs"][1]["mlflow_run_id"])
    assert "not empty" in cli("rerun", "../out", "output=../out", status=2)
    np.save("../cube.npy", np.random.default_rng(0).random((30, 26, 12)))
    said = cli("rerun", summary("../out")["mlflow_run_id"], ONE_JOB, status=3)
    assert "differ in 2 of 2" in said and "Data: the image" in said
    assert contents(workdir / "out") == before


@pytest.mark.slow
def test_a_sweep_keeps_the_buffer_that_its_other_method_set(cli, monkeypatch):
    scene = ("dataset=synthetic", "dataset.bands=8", "dataset.classes=3", "split=blocks")
    words = ("method=wsskcrt", "features.window=3,19", *QUICK)
    cli("run", "-m", *scene, *words, "output=out")
    cli("run", "-cd", "out/0/seed-0", "output=saved", "force=true")
    assert "buffer 9" in summary("saved")["split"]
    np.testing.assert_equal(predictions("saved"), predictions("out/0"))
    monkeypatch.setattr(cache, "_load", lambda path: pytest.fail("The disk cache was read."))
    assert f"{SAME} 1 repeat" in cli("rerun", "out/0")
    [report] = stored_runs("report")
    assert f"{SAME} 2 repeats" in cli("rerun", report.info.run_id, ONE_JOB)
    said = cli("rerun", "out", ONE_JOB, "split.fraction=0.1", "output=more", status=3)
    assert "Overrides: split.fraction=0.1" in said and Path("more/1/summary.json").exists()


@pytest.mark.slow
def test_own_code_is_recorded_needs_trust_and_is_named_when_it_changes(cli, workdir, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("conf/classifier").mkdir(parents=True)
    Path("conf/rerun_mine.py").write_text(MODULE)
    Path("conf/classifier/mine.yaml").write_text("_target_: rerun_mine.make")
    Path("plan.yaml").write_text("methods: {mine: {method: svm, classifier: mine}}")
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in (["init"], ["add", "conf"], ["commit", "-m", "Start"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    cli("study", "plan.yaml", "-cd", "conf", *TINY, *QUICK, "output=out")
    tags = stored_runs("summary")[0].data.tags
    assert tags["user_git_commit"] == subprocess.getoutput("git rev-parse HEAD")
    assert (tags["user_git_dirty"], tags["folder"]) == ("true", str(workdir))
    copies = {path.relative_to("out/source").as_posix() for path in contents("out/source")}
    assert copies == {"modules/rerun_mine.py", "configs/classifier/mine.yaml", "study/plan.yaml"}
    assert not any(b"hunter2" in data for data in (contents("out") | contents("mlruns")).values())

    sys.path.remove(str(workdir / "conf"))
    del sys.modules["rerun_mine"]
    assert "trust=[rerun_mine.make]" in cli("rerun", "out", status=2)
    assert "rerun_mine" not in sys.modules
    Path("conf/rerun_mine.py").write_text(MODULE.replace("(1)", "(39)"))
    record = json.loads(Path("out/record.json").read_text())
    record["cells"][0]["tags"]["version.numpy"] = "1.0"
    record["package_files"]["hsi_exp/errors.py"] = "other"
    Path("out/record.json").write_text(json.dumps(record))
    said = "".join(cli("rerun", "out", "trust=[rerun_mine.make]", status=3).split())
    for part in ("rerun_mine.pydiffers", "out/source", "numpy1.0,now", "inhsi_exp/errors.py"):
        assert part in said
    del sys.modules["rerun_mine"]
    Path("conf/rerun_mine.py").unlink()
    assert "recorded copies" in cli("rerun", "out", "trust=[rerun_mine.make]", status=2)


@pytest.mark.slow
def test_a_python_object_is_refused_with_its_call(cli):
    hsi_exp.run_study({"methods": {"mine": SVC()}}, *TINY, *QUICK, "output=out")
    assert "hsi_exp.run_study({'methods': {'mine': SVC()}}" in cli("rerun", "out", status=2)


@pytest.mark.parametrize(
    ("node", "name"),
    [
        ({"_target_": "hsi_exp.cli.os.getcwd"}, "hsi_exp.cli.os.getcwd"),
        ({"_target_": "hsi_exp.cli.main"}, "hsi_exp.cli.main"),
        ({"steps": [["a", {"_target_": "my.Step"}]]}, "my.Step"),
        ({"name": "${oc.env:HOME}"}, "oc.env"),
        ({"name": "${${a}:HOME}"}, "interpolation"),
        ({"_target_": "hsi_exp.datasets.catalog.public_scene", "prepare": "my.read"}, "my.read"),
    ],
)
def test_foreign_names_need_trust(node, name):
    with pytest.raises(UserError, match=rf"trust=\[{name}\]"):
        check_trust([{"classifier": node}], [])
    assert check_trust([{"classifier": node}], [name]) == {name}


def test_shipped_presets_need_no_trust():
    values = config("method=rf", "dataset=slovenia", "split=fields").values
    assert check_trust([values | {"parallel": {}}], []) == set()


@pytest.mark.parametrize(
    ("text", "hidden"),
    [
        ("uri=mysql://me:p@s/s:w@host:3306/db", "uri=mysql://me:***@host:3306/db"),
        ("pg://host/db?user=me&password=x1&ssl=1", "pg://host/db?user=me&password=***&ssl=1"),
        ("[tcp://a:b@one,tcp://c:d@two]", "[tcp://a:***@one,tcp://c:***@two]"),
        ("http://host:5000/a@b", "http://host:5000/a@b"),
    ],
)
def test_passwords_are_hidden(text, hidden):
    assert without_password(text) == hidden
