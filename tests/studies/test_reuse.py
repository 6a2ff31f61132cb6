"""Work is reused only if the code that made it is the code that would run now.

Each method here either works or, after an edit, predicts one class, so a stale score is plain.
"""

import importlib
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.pipeline import make_pipeline

import hsi_exp
from hsi_exp.features.base import Features
from hsi_exp.features.matrices import MatrixFeatures
from tests.helpers import ONE_JOB, TINY, all_views

pytestmark = pytest.mark.slow

EASY = (*TINY, "dataset.noise=0.01", "maps=false")
STEP = """
import functools
import h5py
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
import hsi_exp
{top}
class Step(TransformerMixin, BaseEstimator):
    def __init__(self, shift=0):
        self.shift = shift

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        {inside}
        return X * gain + self.shift
"""
CACHED = "@functools.cache\ndef read():\n    return np.loadtxt('gain.txt')"
#: How the step gets its gain: a line at the top of its module, and one in `transform`.
WAYS = {
    "helper at the top": ("import helper", "gain = helper.gain()"),
    "helper's function": ("from helper import gain as get", "gain = get()"),
    "helper inside": ("", "from helper import gain; gain = gain()"),
    "helper by name": ("import importlib", "gain = importlib.import_module('helper').gain()"),
    "file at the top": ("gain = np.loadtxt('gain.txt')", ""),
    "file inside": ("", "gain = np.loadtxt('gain.txt')"),
    "file read once": (CACHED, "gain = read()"),
    "file named inside": ("", "gain = h5py.File(hsi_exp.data_file('gain.h5'))['gain'][()]"),
    "file named at the top": (
        "H5 = hsi_exp.data_file('gain.h5')",
        "gain = h5py.File(H5)['gain'][()]",
    ),
}


def write_gain(gain):
    Path("helper.py").write_text(f"def gain():\n    return {gain}\n")
    Path("gain.txt").write_text(str(gain))
    with h5py.File("gain.h5", "w") as file:
        file["gain"] = gain


def imported(top, inside):
    """As a new Python would import it."""
    Path("mine.py").write_text(STEP.format(top=top, inside=inside))
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)
    importlib.invalidate_caches()
    return importlib.import_module("mine").Step


def method_with(step, **options):
    return hsi_exp.SceneClassifier(
        Features(), make_pipeline(step, KNeighborsClassifier(1)), **options
    )


@pytest.fixture
def study(workdir, monkeypatch, caplog):
    """Gives whether a method works, and whether its runs were reused."""
    monkeypatch.syspath_prepend(workdir)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python misses edits within a second.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    write_gain(1)

    def run(method, *overrides):
        caplog.clear()
        plan = {"methods": {"mine": method}}
        found = hsi_exp.run_study(plan, *EASY, ONE_JOB, *overrides).results
        works = (found.oa > 0.6).tolist()
        assert len(set(works)) == 1
        return "works" if works[0] else "broken", "already finished" in caplog.text

    yield run
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(("top", "inside"), WAYS.values(), ids=WAYS)
def test_an_edit_of_what_a_pipelines_step_uses_gives_the_new_number(study, top, inside):
    assert study(method_with(imported(top, inside)())) == ("works", False)
    assert study(method_with(imported(top, inside)())) == ("works", True)
    write_gain(0)
    assert study(method_with(imported(top, inside)())) == ("broken", False)


def test_a_data_file_that_changes_while_python_is_open_is_read_again(study, caplog):
    method = method_with(imported(*WAYS["file read once"])())
    assert study(method) == ("works", False)
    write_gain(0)
    assert study(method) == ("broken", False)
    assert "gain.txt, which has changed" in caplog.text


def notebook_step(gain):
    cell = {"__name__": "__main__"}
    exec(STEP.format(top=f"gain = {gain}", inside=""), cell)
    return cell["Step"]()


def test_a_class_that_is_defined_again_in_a_notebook(study):
    assert study(method_with(notebook_step(1))) == ("works", False)
    assert study(method_with(notebook_step(0))) == ("broken", False)
    assert study(method_with(notebook_step(1))) == ("works", True)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_module_that_is_edited_while_python_is_open(study, jobs):
    options = (f"parallel.jobs={jobs}", "repeats=2")
    step = imported(*WAYS["helper at the top"])()
    write_gain(0)
    assert study(method_with(step), *options) == ("works", False)  # Python has the old module.
    importlib.reload(sys.modules["helper"])
    assert study(method_with(step), *options) == ("broken", False)


def test_workers_that_outlive_a_call_run_the_new_code_and_leave_a_notebook_as_it_was(study, caplog):
    options = ("parallel.jobs=2", "repeats=2")
    for way in ("helper inside", "file read once"):
        for gain, expected in [(1, "works"), (0, "broken")]:
            write_gain(gain)
            assert study(method_with(imported(*WAYS[way])()), *options) == (expected, False)
            assert "runs here" not in caplog.text
    step = notebook_step(1)
    cell = type(step).transform.__wrapped__.__globals__
    assert study(method_with(step), *options) == ("works", False)
    cell["gain"] = 0
    assert study(method_with(step), *options) == ("broken", False)
    assert "runs here" not in caplog.text


def test_a_dask_worker_without_the_users_files_gets_their_modules(study, workdir, caplog):
    from distributed import LocalCluster

    step = imported(*WAYS["helper inside"])()
    (elsewhere := workdir / "elsewhere").mkdir()
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        worker = subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL)
        options = ("parallel=dask", f"parallel.address={cluster.scheduler_address}")
        try:
            for method in (method_with(step), method_with(notebook_step(1))):
                plan = {"methods": {"mine": method}}
                assert hsi_exp.run_study(plan, *EASY, *options).results.oa[0] > 0.6
        finally:
            worker.kill()
    assert "runs here" not in caplog.text


def test_a_pipeline_with_a_librarys_function_counts_as_finished(study):
    assert [study(method_with(SelectKBest(k=k))) for k in (9, 9, 8)] == [
        ("works", False),
        ("works", True),
        ("works", False),
    ]


def test_code_that_cannot_be_known_runs_again_and_says_why(study, caplog):
    method = method_with(imported("", "gain = eval('1')")())
    assert [study(method), study(method)] == [("works", False)] * 2
    assert "calls eval in Step.transform" in caplog.text


@pytest.mark.parametrize("way", ["helper inside", "file inside", "file named at the top"])
def test_a_journal_is_resumed_only_for_the_same_code_and_files(study, way):
    scene = hsi_exp.load_scene("synthetic", height=20, width=20, classes=4, noise=0.01)

    def search():
        method = method_with(imported(*WAYS[way])(), search={"classifier__step__shift": [0, 1]})
        method.fit(scene, journal="search.journal")
        return method.best_score_ > 0.6, " ".join(method.notes_)

    assert search() == (True, "")
    assert search() == (True, "The search was resumed from 2 finished trials.")
    write_gain(0)
    assert search() == (
        False,
        "The journal is of other code, data or settings, so the search began anew.",
    )


def test_a_journal_is_not_resumed_for_other_pixels(tmp_path, small_scene):
    search = {"classifier__shrink_threshold": [0.1, 0.2]}
    method = hsi_exp.SceneClassifier(Features(), NearestCentroid(), search)
    for seed in (0, 1):
        train, _ = hsi_exp.make_split("per_class", count=10).masks(small_scene, seed)
        method.fit(small_scene, train, journal=tmp_path / "search.journal")
    assert "began anew" in method.notes_[0]


def test_a_subclass_never_gets_the_cached_features_of_other_code(small_scene):
    def subclass(value):
        class Own(MatrixFeatures):
            def _descriptors(self, image, pixels):
                return np.full((len(pixels), 3), value)

        return Own(components=3)

    image = hsi_exp.load_scene("synthetic", height=50, width=50, bands=6).image
    for value in (1.0, 2.0):
        assert (all_views(subclass(value), image).matrix() == value).all()
