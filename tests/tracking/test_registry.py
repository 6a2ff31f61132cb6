"""Every form of models:/ gives the files that MLflow's own download gives."""

import shutil
from pathlib import Path

import pytest

import hsi_exp
from hsi_exp.tracking.location import Location
from hsi_exp.tracking.store import Store
from tests.helpers import ONE_JOB, TINY, mlflow_client, stored_runs


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")  # MLflow has deprecated stages.
def test_each_form_names_the_registered_files_also_in_a_moved_store(cli, monkeypatch, small_scene):
    from mlflow.artifacts import download_artifacts

    cli("run", *TINY, ONE_JOB, "method=crc", "tune=none", "maps=false")
    client, (run,) = mlflow_client(), stored_runs("repeat")
    run_id, (logged,) = run.info.run_id, client.search_logged_models([run.info.experiment_id])
    hsi_exp.make_method("nsc", tune="none").fit(small_scene).save("other")
    client.log_artifacts(run_id, "other", "other")
    own = Path(logged.artifact_location.removeprefix("file://"), "model.json").read_text()
    other = Path("other/model.json").read_text()
    assert own != other

    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)
    client.create_registered_model("mine")
    client.create_model_version("mine", f"runs:/{run_id}/other", run_id)
    client.create_model_version("mine", f"models:/{logged.model_id}")
    client.create_model_version("mine", f"{run.info.artifact_uri}/other")
    client.create_model_version("mine", f"runs:/{run_id}/{logged.name}")
    client.create_model_version("mine", str(Path("other").absolute()), run_id)
    client.set_registered_model_alias("mine", "best", "3")
    client.transition_model_version_stage("mine", "2", "Production")
    expected = dict.fromkeys([logged.model_id, "mine/2", "mine/4", "mine/production"], own)
    expected |= dict.fromkeys(["mine/1", "mine/3", "mine/5", "mine/Latest", "mine@best"], other)
    for name, text in expected.items():
        theirs = download_artifacts(f"models:/{name}")
        assert [file.read_text() for file in Path(theirs).rglob("model.json")] == [text], name
    monkeypatch.delenv("MLFLOW_TRACKING_URI")

    shutil.move("mlruns", "moved here")
    store = Store(Location.of("moved here"))
    for name, text in expected.items():
        with store.downloaded_model(f"models:/{name}") as folder:
            assert (folder / "model.json").read_text() == text, name
    loaded = hsi_exp.load_model("models:/mine/1", tracking_uri="moved here")
    assert (loaded.predict(small_scene) == hsi_exp.load_model("other").predict(small_scene)).all()
    for name in ("", "mine", "mine@", "mine@none", "mine/9", "mine/Staging", "mine/1/none"):
        with pytest.raises(hsi_exp.UserError):
            hsi_exp.load_model(f"models:/{name}", tracking_uri="moved here")
    assert not Path("mlflow.db").exists()
