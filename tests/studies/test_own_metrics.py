"""A method's own metrics and curves reach its repeat's run."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline

import hsi_exp
from hsi_exp.evaluation.own_metrics import Recorder
from hsi_exp.evaluation.repeat import run_repeat
from hsi_exp.evaluation.result import Result
from hsi_exp.features.adapters import as_features
from tests.helpers import TINY, mlflow_client, repeat_of, run_once, stored_runs, summary
from tests.studies import own_code

pytestmark = pytest.mark.slow


def method(name):
    return (*TINY, "method=svm", f"classifier._target_={own_code.__name__}.{name}", "maps=false")


@pytest.mark.parametrize("jobs", [1, 2])
def test_metrics_and_curves_reach_mlflow_and_the_files(cli, jobs):
    options = ("classifier.search.alpha=[1,2]", "repeats=2", f"parallel.jobs={jobs}", "output=out")
    printed = cli("run", *method("Reporting"), *options)
    assert printed.count("'none' is not a finite number") == 1
    result = Result.load(Path("out/seed-0"))
    assert len(result.trials) > 1
    assert [name for name in result.metrics if "fitted" in name] == ["fitted on 40"]
    assert not {"none", "text"} & result.metrics.keys()
    assert summary("out")["metrics"]["pixels"] == {"mean": 40, "std": 0}
    assert summary("out")["runs"][0]["curves"]["train/loss"] == [2, 0.5]
    child, [parent] = stored_runs("repeat")[0], stored_runs("summary")
    for logged in (child.data.metrics, parent.data.metrics):
        assert logged["oa"] > 0.5
        expected = {"own.oa": -1, "pixels": 40, "gap": 3, "up": 4, "threaded": 7, "train/loss": 0.5}
        assert (expected | {"own.search_best": -2}).items() <= logged.items()
        assert sorted(v for name, v in logged.items() if name.startswith("metric_")) == [1, 2]
    assert parent.data.metrics["oa_mean"] > 0.5
    history = mlflow_client().get_metric_history(child.info.run_id, "train/loss")
    assert sorted((point.step, point.value) for point in history) == [(10, 2), (20, 0.5)]


def test_the_folds_of_split_all_do_not_count():
    words = [word for word in method("Reporting") if not word.startswith("split")]
    result = run_once(*words, "split=all", "tune=none").result
    assert [name for name in result.metrics if "fitted" in name] == [f"fitted on {result.n_train}"]


def test_a_function_of_the_cube_logs_from_the_real_image():
    def centred(cube, shift=0):
        hsi_exp.log_metric(f"shift {shift}", len(cube))
        return cube - shift

    search = {"features__shift": [0, 1]}
    estimator = hsi_exp.SceneClassifier(as_features(centred), own_code.Plain(), search=search)
    result = run_repeat(replace(repeat_of(*TINY), estimator=estimator)).result
    assert result.error is None, result.traceback
    assert result.metrics == {f"shift {result.params['features.shift']}": 30}


def test_each_step_of_a_pipeline_reports():
    features, first, last = own_code.Plain(), PCA(), own_code.Plain()
    features.metrics_, first.metrics_, last.metrics_ = {"a": 1}, {"rank": 2}, {"rank": 3}
    recorder = Recorder()
    recorder.add_attributes(features, Pipeline([("pca", first), ("last", last)]))
    assert recorder.metrics == {"a": 1, "pca.rank": 2, "last.rank": 3}


def test_unrelated_attributes_and_calls_outside_a_run_do_nothing():
    hsi_exp.log_metric("early", 1)
    result = run_once(*method("Unrelated")).result
    assert (result.metrics, result.curves, result.notes) == ({}, {}, [])


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_result_files_load(tmp_path, version):
    fields = asdict(Result(3, curves={"train_loss": [2.0, 1.0]}))
    old = {
        k: v for k, v in fields.items() if k not in ("metrics", "curve_steps", "frames", "mistake")
    }
    (tmp_path / "result.json").write_text(json.dumps(old | {"format_version": version}))
    assert Result.load(tmp_path).own_metrics == {"train_loss": 1.0}


def test_a_direct_call_of_mlflow_gets_a_note_and_leaves_nothing(cli, workdir):
    import mlflow

    printed = cli("run", *method("CallsMlflow"), "repeats=2", "parallel.jobs=1")
    assert printed.count("hsi_exp.log_metric") == 1
    assert {path.name for path in workdir.iterdir()} == {"mlruns", "outputs"}
    assert mlflow.active_run() is None
    assert "MLFLOW_TRACKING_URI" not in os.environ
