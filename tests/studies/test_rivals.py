"""Splits go out to other programs, and their maps come back."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat, savemat

import hsi_exp
from hsi_exp.cli import main
from hsi_exp.errors import UserError
from hsi_exp.evaluation.repeat import run_repeat
from hsi_exp.reporting.tables import stage_rows
from hsi_exp.studies.plan import Planner
from hsi_exp.studies.shipping import Sender, run_parcel, without_steps
from tests.helpers import ONE_JOB, TINY, config, repeat_of, results, run_once, stored_runs

RIVAL = ("method=external", "classifier.folder=maps")
SQUARE = (*TINY, "dataset.width=30")
BLOCKS = (*TINY[:5], "split=blocks", "split.count=5")


@pytest.fixture(autouse=True)
def _folder_for_maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("maps").mkdir()


def scene_of(*overrides):
    return Planner().scene(config(*overrides))


def export(*overrides, output="maps"):
    assert main(["splits", *overrides, f"output={output}"]) == 0


def scored(*overrides):
    return run_once(*overrides, *RIVAL).result


def test_the_table_of_stages_leaves_out_maps_that_have_no_times():
    np.save("maps/seed-0.npy", scene_of(*TINY).labels)
    finished = {"theirs": scored(*TINY), "ours": run_once(*TINY, "method=position").result}
    group = [
        SimpleNamespace(name=name, published=None, cell=SimpleNamespace(finished=[result]))
        for name, result in finished.items()
    ]
    assert [row[0] for row in stage_rows(group)[1:]] == ["ours"]


@pytest.mark.parametrize("overrides", [TINY, (*TINY, "tune=holdout"), BLOCKS])
def test_the_files_hold_the_pixels_of_a_run_and_no_test_label(overrides):
    overrides = (*overrides, "method=position")
    export(*overrides, "seed=3", "repeats=2")
    assert len(list(Path("maps/synthetic").iterdir())) == 4
    used, labels = run_once(*overrides, seed=4).arrays, scene_of(*overrides).labels
    assert used["validation"].any() == ("tune=holdout" in overrides)
    for split in (dict(np.load("maps/synthetic/seed-4.npz")), loadmat("maps/synthetic/seed-4.mat")):
        for side in ("train", "test", "validation"):
            np.testing.assert_array_equal(split[side], used[side])
        for side in ("train", "validation"):
            np.testing.assert_array_equal(split[f"{side}_labels"], labels * used[side])


def test_the_printed_command_carries_a_buffer_that_depends_on_the_method(capsys):
    export(*BLOCKS, "method=kcrt_ck", "features.window=9", output="my splits")
    command = shlex.split(capsys.readouterr().out.splitlines()[-1].replace("MAPS", "maps"))[2:]
    assert command[-1] == "split.buffer=4"
    np.save("maps/seed-0.npy", scene_of(*BLOCKS).labels)
    test = np.load("my splits/synthetic/seed-0.npz")["test"]
    np.testing.assert_array_equal(run_once(*command).arrays["test"], test)
    with pytest.raises(UserError, match=r"other pixels .*buffer=4.*buffer=3"):
        repeat_of(*command[:-1])


def test_an_export_replaces_neither_other_pixels_nor_a_map(capsys):
    export(*TINY)
    export(*TINY, "repeats=2")
    savemat("maps/synthetic/seed-2.mat", {"map": np.ones((30, 26))})
    for change, cause in [("split.count=9", "other pixels"), ("seed=2", "is not a split")]:
        assert main(["splits", *TINY, change, "output=maps"]) == 2
        assert cause in capsys.readouterr().err
    assert np.load("maps/synthetic/seed-0.npz")["train"].sum() == 40
    assert main(["splits", *TINY[:5], "split=all", "output=all"]) == 2
    assert "cross-validation" in capsys.readouterr().err


def test_the_score_counts_test_pixels_only_and_nothing_else_is_claimed(caplog):
    export(*TINY, output="elsewhere")
    test, labels = np.load("elsewhere/synthetic/seed-0.npz")["test"], scene_of(*TINY).labels
    given, wrong = labels * test, np.flatnonzero(test)[:7]
    given.flat[wrong] = given.flat[wrong] % 4 + 1
    np.save("maps/seed-0.npy", given)
    with caplog.at_level("INFO", "hsi_exp"):
        outcome = run_once(*TINY, *RIVAL)
    assert "Cannot check" in caplog.text
    assert outcome.result.scores["oa"] == pytest.approx(1 - 7 / test.sum())
    assert (outcome.model, outcome.result.train_overlap, outcome.result.seconds) == (None, None, {})


@pytest.mark.parametrize("form", ["mat", "appended", "csv", "tif", "colours"])
def test_maps_in_several_formats(form):
    export(*TINY)
    scene = scene_of(*TINY)
    if form == "mat":
        savemat("maps/seed-0.mat", {"map": np.where(scene.labelled, scene.labels, np.nan), "oa": 1})
    elif form == "appended":
        with open("maps/synthetic/seed-0.mat", "r+b") as file:
            file.seek(0, 2)
            savemat(file, {"map": scene.labels})
    elif form == "csv":
        np.savetxt("maps/seed-0.csv", scene.labels, "%d", ",")
    elif form == "tif":
        Image.fromarray(scene.labels.astype(np.uint8)).save("maps/seed-0.tif")
    else:
        colours = np.array([[0, 0, 0], *scene.palette], np.uint8)
        Image.fromarray(colours[scene.labels]).save("maps/seed-0.png")
    assert scored(*TINY).scores["oa"] == 1


def test_a_table_has_vectors_and_its_classes_match_by_name(random):
    names = ["wheat", "oats", "rye"] * 10
    rows = [f"{random.random()},{random.random()},{random.random()},{name}" for name in names]
    Path("table.csv").write_text("\n".join(["b1,b2,b3,class", *rows]))
    table = ("dataset=files", "dataset.image=table.csv", "method=svm")
    export(*table)
    assert np.load("maps/table/seed-0.npz")["train"].shape == (30,)
    Path("maps/seed-0.csv").write_text("\n".join(["class", *names]).replace("oats", "rye"))
    assert scored(*table).scores["oa"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("scene", "spoil", "message"),
    [
        (TINY, np.transpose, "26 x 30.*transposed"),
        (TINY, lambda ids: ids[1:], "29 x 26"),
        (SQUARE, np.transpose, "transposed"),
        (TINY, np.flipud, "upside down"),
        (TINY, lambda ids: ids.ravel().reshape(ids.shape, order="F"), "wrong order"),
        (TINY, lambda ids: ids + 1, "unknown classes: 5.*subtract 1"),
        (TINY, lambda ids: ids - 1, "no class to .* test pixels.*add 1"),
        (TINY, lambda ids: np.maximum(ids, 2) - 1, "does not fit.*add 1"),
        (TINY, lambda ids: np.where(ids == 2, 77, ids), "unknown classes: 77"),
        (TINY, lambda ids: ids * (ids != 2), "no class to .* Classify every test pixel"),
    ],
)
def test_a_spoiled_map_is_refused_while_planning(scene, spoil, message):
    np.save("maps/seed-0.npy", spoil(np.maximum(scene_of(*scene).labels, 1)))
    with pytest.raises(UserError, match=message):
        repeat_of(*scene, *RIVAL)


def test_missing_and_doubtful_files_are_refused_while_planning():
    def refused(message, *overrides):
        with pytest.raises(UserError, match=message):
            repeat_of(*TINY, *RIVAL, *overrides)

    refused("classifier.folder=DIR", "classifier.folder=null")
    refused("not a folder", "classifier.folder=none")
    export(*TINY)
    refused("is an exported split")
    np.save("maps/seed-0.npy", scene_of(*TINY).labels)
    refused("no map for seed 1", "repeats=2")
    refused("other pixels", "split.count=11")
    refused("other pixels", "tune=holdout")
    refused("no split for seed 0", "classifier.splits_folder=.")
    np.save("maps/synthetic/seed-0.npy", scene_of(*TINY).labels)
    refused("Move all but one")


def test_an_edited_map_has_another_key_and_a_worker_needs_no_file():
    np.save("maps/seed-0.npy", scene_of(*TINY).labels)
    first = repeat_of(*TINY, *RIVAL)
    assert repeat_of(*TINY, *RIVAL).key == first.key
    np.save("maps/seed-0.npy", scene_of(*TINY).labels % 4 + 1)  # Wrong, but no slip.
    edited = repeat_of(*TINY, *RIVAL)
    assert edited.key != first.key
    Path("maps/seed-0.npy").unlink()
    sender = Sender(first)
    outcome = sender.unpack(run_parcel(sender.parcel, without_steps(first), Path("journal")))
    assert outcome.result.scores["oa"] == 1 > run_repeat(edited).result.scores["oa"]


@pytest.mark.slow
def test_the_manuals_script_which_does_not_import_us_is_found_in_the_report(workdir):
    page = (Path(__file__).parents[2] / "docs/rivals.md").read_text("utf-8")
    script = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]
    script = script.replace("indian_pines", "synthetic").replace("range(10)", "range(3)")
    export(*TINY, "repeats=3", output="paper/rival")
    scene = scene_of(*TINY)
    np.save("paper/cube.npy", scene.cube)
    without_us = "import sys; sys.modules['hsi_exp'] = None\n"
    subprocess.run([sys.executable, "-c", without_us + script], cwd="paper", check=True)
    Path("paper/study.yaml").write_text(
        "repeats: 3\nbaseline: position\nmethods:\n  position: {}\n"
        "  Their k-NN: {method: external, classifier.folder: rival}\n"
    )
    assert main(["study", "paper/study.yaml", *TINY, ONE_JOB, "output=out"]) == 0
    rows = [row for row in results("out") if row["method"] == "Their k-NN"]
    assert len(rows) == 3
    for row in rows:
        stem = f"paper/rival/synthetic/seed-{row['seed']}"
        right = (np.load(f"{stem}.npy") == scene.labels)[np.load(f"{stem}.npz")["test"]]
        assert float(row["oa"]) == pytest.approx(right.mean())
    assert "Their k-NN − " in Path("out/report.html").read_text("utf-8")
    theirs = [run for run in stored_runs("repeat") if run.data.tags["method"] == "Their k-NN"]
    assert len(theirs) == 3
    assert not any("seconds" in run.data.metrics for run in theirs)
    with pytest.raises(UserError, match="model"):
        hsi_exp.load_model(theirs[0].info.run_id)
