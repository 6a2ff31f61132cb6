import csv
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import hsi_exp
from tests.helpers import ONE_JOB, TINY, mlflow_client, predictions, stored_runs, summary


def artifacts(run):
    return {item.path for item in mlflow_client().list_artifacts(run.info.run_id)}


@pytest.fixture(scope="module")
def printed(shared_cli):
    return shared_cli("run", *TINY, ONE_JOB, "method=kcrt", "repeats=2", "seed=5", "output=out")


@pytest.fixture
def found(printed, in_shared_folder):
    """The summary of that run, whose folder is the current one."""
    return summary("out")


@pytest.fixture
def child(found):
    return mlflow_client().get_run(found["runs"][0]["mlflow_run_id"])


def test_repeats_count_up_from_the_seed(found):
    assert [run["seed"] for run in found["runs"]] == [5, 6]


def test_the_mean_and_deviation_of_the_repeats_are_written_and_printed(found, printed):
    scores = [run["oa"] for run in found["runs"]]
    assert found["oa"] == pytest.approx({"mean": np.mean(scores), "std": np.std(scores, ddof=1)})
    assert f"{100 * found['oa']['mean']:.2f} ±" in printed


def test_a_repeat_writes_its_whole_map_and_its_masks(found):
    arrays = predictions("out", 5)
    assert (arrays["predicted"] > 0).all()
    assert (arrays["train"].sum(), arrays["test"].sum()) == (40, found["runs"][0]["n_test"])


def test_a_repeat_writes_each_trial(found):
    assert len(list(csv.DictReader(Path("out/seed-5/trials.csv").read_text().splitlines()))) == 8


def test_the_summary_is_logged_as_the_parent_of_the_repeats(found, child):
    (parent,) = stored_runs("summary")
    assert (parent.info.status, parent.data.metrics["oa_std"]) == ("FINISHED", found["oa"]["std"])
    assert {"map.png", "confusion.png", "config.yaml", "summary.json"} <= artifacts(parent)
    assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id


def test_a_repeat_logs_its_scores_and_tuned_parameters(found, child):
    assert child.data.metrics["oa"] == found["runs"][0]["oa"]
    assert {"kappa", "seconds_tune", "class_accuracy.01_Class_1"} <= set(child.data.metrics)
    assert child.data.params["classifier.lam"] == str(found["runs"][0]["params"]["classifier.lam"])


def test_a_repeat_logs_its_origin_and_its_files(child):
    assert {"data_fingerprint", "git_commit", "version.numpy"} <= set(child.data.tags)
    assert {"map.png", "predictions.npz", "trials.csv", "confusion.csv"} <= artifacts(child)


@pytest.mark.slow
def test_the_number_of_jobs_changes_nothing(cli):
    for jobs in (1, 2):
        settings = (f"parallel.jobs={jobs}", f"output={jobs}", "force=true", "maps=false")
        cli("run", *TINY, "method=wsskcrt", "repeats=3", *settings)
    for seed, (one, two) in enumerate(zip(summary("1")["runs"], summary("2")["runs"], strict=True)):
        assert one["mlflow_run_id"] != two["mlflow_run_id"]
        assert (one["params"], one["oa"]) == (two["params"], two["oa"])
        np.testing.assert_equal(predictions("1", seed), predictions("2", seed))


def test_the_python_call_on_a_users_files(workdir, small_scene):
    labels = np.array([0, 1, 10, 14, 20])[small_scene.labels]
    scipy.io.savemat("scène 1.mat", {"anything": small_scene.cube})
    np.save("labels.npy", labels)
    files = ("dataset=files", "dataset.image=scène 1.mat", "dataset.labels=labels.npy")
    result = hsi_exp.run(*files, "method=crt", "tune=none", "maps=false")
    arrays = predictions(result["output"])
    assert set(np.unique(arrays["predicted"][arrays["test"]])) == {1, 10, 14, 20}
    assert result["oa"]["mean"] == np.mean((arrays["predicted"] == labels)[arrays["test"]])


def test_any_scikit_learn_classifier_works_from_a_config_folder(cli):
    Path("mine/classifier").mkdir(parents=True)
    Path("mine/classifier/forest.yaml").write_text(
        "_target_: sklearn.ensemble.RandomForestClassifier\nn_estimators: 5\n"
        "search:\n  min_samples_leaf: [30, 2]\n"
    )
    overrides = ("method=svm", "classifier=forest", "seed=3", "maps=false", "output=out")
    cli("run", *TINY, "--config-dir", "mine", *overrides)
    params = summary("out")["runs"][0]["params"]
    assert (params["classifier.min_samples_leaf"], params["classifier.random_state"]) == (2, 3)


def test_a_failed_run_is_marked_failed_with_its_error(cli):
    target = "classifier._target_=sklearn.neighbors.KNeighborsClassifier"
    printed = cli("run", *TINY, "method=svm", target, "classifier.n_neighbors=999", status=1)
    assert "n_neighbors" in printed
    assert "Traceback" not in printed
    for run in (*stored_runs("summary"), *stored_runs("repeat")):
        assert run.info.status == "FAILED"
        assert "n_neighbors" in run.data.tags["error"]
    assert "error.txt" in artifacts(stored_runs("repeat")[0])


def test_a_mistake_exits_with_2_and_logs_nothing(cli):
    assert "Did you mean 'kcrt'" in cli("run", "method=kcrtt", status=2)
    assert "Did you mean 'study'" in cli("studdy", status=2)
    assert "Did you mean 'quickstart'" in cli("study", "quikstart", status=2)
    assert not stored_runs("summary")


def test_python_calls_with_the_wrong_types_are_users_mistakes(small_scene):
    with pytest.raises(hsi_exp.UserError, match=r"path of a file .* not dict"):
        hsi_exp.load_scene({"cube": small_scene.cube})
    with pytest.raises(hsi_exp.UserError, match="string of its own"):
        hsi_exp.run(["method=crc"])


def test_the_config_can_be_printed(cli):
    assert "lam: 0.3" in cli("run", "method=lnncrt", "--cfg", "job")


def test_a_sweep_runs_each_point(cli):
    cli("run", "-m", *TINY, ONE_JOB, "method=crc,nsc", "classifier.lam=0.1,1", "maps=false")
    found = {
        (r.data.params["method"], r.data.params["classifier.lam"]) for r in stored_runs("repeat")
    }
    assert found == {("crc", "0.1"), ("crc", "1"), ("nsc", "0.1"), ("nsc", "1")}
