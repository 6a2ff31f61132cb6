"""What MLflow holds of a run, and stores that misbehave."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import hsi_exp
from hsi_exp.studies import execute
from hsi_exp.tracking.location import Location
from tests.helpers import ONE_JOB, TINY, mlflow_client, predictions, results, stored_runs, summary

RUN = ("run", *TINY, ONE_JOB, "method=crc", "maps=false")


def test_a_run_has_its_dataset_search_and_model_which_moves_with_the_store(cli, monkeypatch):
    cli("run", *TINY, "method=svm", "output=out")
    client, (run,), (parent,) = mlflow_client(), stored_runs("repeat"), stored_runs("summary")
    for found in (run, parent):
        assert [i.dataset.name for i in found.inputs.dataset_inputs] == ["synthetic"]
    assert parent.data.tags["mlflow.loggedImages"] == "True"
    best = sorted(
        (m.step, m.value) for m in client.get_metric_history(run.info.run_id, "search_best")
    )
    assert len(best) == 60 and best[-1][1] == run.data.metrics["tuning_score"]
    assert len(client.load_table(run.info.experiment_id, "trials.json", [run.info.run_id])) == 60
    (model,) = client.search_logged_models([run.info.experiment_id])
    assert {m.key: m.value for m in model.metrics}["oa"] == run.data.metrics["oa"]
    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)  # The registry reads it.
    client.create_registered_model("mine")
    client.create_model_version("mine", f"models:/{model.model_id}", model_id=model.model_id)
    client.set_registered_model_alias("mine", "best", "1")

    shutil.move("mlruns", "moved")
    scene = hsi_exp.load_scene("synthetic", height=30, width=26, bands=12, classes=4)
    for name in (model.model_id, "mine/1", "mine/latest", "mine@best"):
        loaded = hsi_exp.load_model(f"models:/{name}", tracking_uri="moved")
        np.testing.assert_array_equal(loaded.predict(scene), predictions("out")["predicted"])
    assert loaded.study_.best_value == run.data.metrics["tuning_score"]
    moved = mlflow_client(Location.of("moved").uri).get_logged_model(model.model_id)
    files = Path(moved.artifact_location.removeprefix("file://"))
    assert "scikit-learn==" in (files / "requirements.txt").read_text()
    with pytest.raises(hsi_exp.UserError, match="nobody"):
        hsi_exp.load_model("models:/nobody/1", tracking_uri="moved")


@pytest.mark.slow
def test_a_deleted_run_leaves_the_report(cli):
    cli(*RUN, "-m", "method=crc,nsc", "tune=none")
    (deleted,) = (run for run in stored_runs("summary") if run.data.params["method"] == "nsc")
    mlflow_client().delete_run(deleted.info.run_id)
    assert "deleted in MLflow" in cli("report", "output=again")
    assert [row["method"] for row in results("again")] == ["crc"]


@pytest.mark.slow
def test_a_refused_result_is_set_aside_and_can_be_logged_elsewhere(cli, monkeypatch):
    run = execute._run

    def deleting(*arguments):
        client = mlflow_client()
        client.delete_experiment(client.get_experiment_by_name("doomed").experiment_id)
        run(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(execute, "_run", deleting)
        assert "set aside, whole" in cli(*RUN, "tracking.experiment=doomed", status=2)
    assert len(list(Path("mlruns/refused").glob("*/repeat/model/model.json"))) == 1
    assert "aside" not in cli(*RUN, "method=nsc")
    assert "already finished" in cli(*RUN, "tracking.experiment=saved")
    assert len(hsi_exp.load_results("saved")) == 1 and not any(Path("mlruns/refused").iterdir())
    assert "at most 500" in cli(*RUN, f"tracking.experiment={'x' * 501}", status=2)


def test_a_damaged_waiting_result_blocks_nothing(cli):
    (folder := Path("mlruns/pending/old/parent")).mkdir(parents=True)
    (folder / "cell.json").write_text("{")
    assert "set aside" in cli(*RUN)
    assert len(stored_runs("repeat")) == 1


@pytest.mark.parametrize(
    ("folder", "uri"),
    [("My%20Data", "My%20Data"), ("why?", "why?"), ("db", "sqlite:///db/mlflow.db?timeout=30")],
)
@pytest.mark.slow
def test_awkward_store_paths(cli, folder, uri):
    shutil.move("mlruns", folder)
    cli(*RUN, f"tracking.uri={uri}")
    assert "already finished" in cli(*RUN, f"tracking.uri={uri}")
    assert {path.name for path in Path().iterdir()} == {folder, "outputs"}
    assert [path.name for path in Path(folder).glob("mlflow*")] == ["mlflow.db"]


def test_a_database_that_the_last_release_misplaced_is_found(cli):
    cli(*RUN)
    shutil.move("mlruns", "My%20Data")
    Path("My Data").mkdir()
    shutil.move("My%20Data/mlflow.db", "My Data")
    assert "already finished" in cli(*RUN, "tracking.uri=My%20Data")


def test_another_scikit_learn_is_named_as_the_cause(small_scene, tmp_path, monkeypatch, caplog):
    from sklearn.ensemble import RandomForestClassifier

    hsi_exp.make_method("rf", tune="none", classifier__n_estimators=2).fit(small_scene).save(
        tmp_path
    )
    described = json.loads((tmp_path / "model.json").read_text())
    described["versions"]["scikit-learn"] = "1.0.0"
    (tmp_path / "model.json").write_text(json.dumps(described))
    hsi_exp.load_model(tmp_path)
    assert "saved with scikit-learn 1.0.0" in caplog.text
    monkeypatch.setattr(RandomForestClassifier, "predict", lambda self, X: self.added_later)
    with pytest.raises(hsi_exp.UserError, match=r"pip install scikit-learn==1\.0\.0"):
        hsi_exp.load_model(tmp_path)


def test_finished_work_is_skipped_until_something_is_deleted(cli):
    command = (*RUN, "tune=none", "repeats=2")
    cli(*command, "output=first")
    assert "skipped: 2" in cli(*command, "output=second")
    assert summary("second") | {"command": ""} == summary("first") | {"command": ""}
    assert Path("second/seed-1/model/model.json").is_file()
    mlflow_client().delete_run(summary("first")["runs"][1]["mlflow_run_id"])
    assert "skipped: 1" in cli(*command, "output=second")
    assert "Running 2 repeats" in cli(*command, "tracking.experiment=other")
    mlflow_client().delete_experiment(mlflow_client().get_experiment_by_name("other").experiment_id)
    assert "was deleted" in cli(*command, "tracking.experiment=other", status=2)
