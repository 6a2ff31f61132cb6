"""What a release recorded runs again."""

import shutil

import numpy as np
import pytest

from tests.helpers import ONE_JOB, stored_runs
from tests.release import RELEASES, python_with, released_code

SCRIPT = """
from hsi_exp.cli import main
rest = "dataset=files dataset.image=cube.npy dataset.labels=labels.npy tune=none maps=false"
rest += " parallel.jobs=1"
sweep = "run -m method=wsskcrt features.window=3,9 split=blocks output=sweep"
for command in (sweep, "study plan.yaml output=study"):
    assert main(f"{command} {rest}".split()) == 0
"""


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_folders_and_run_ids_of_a_release(release, cli, workdir, small_scene):
    (old := workdir / "old").mkdir()
    np.save(old / "cube.npy", small_scene.cube)
    np.save(old / "labels.npy", small_scene.labels)
    (old / "plan.yaml").write_text("methods: [crc]\nrepeats: 2")
    python_with(released_code(release), "-c", SCRIPT, cwd=old)
    said = cli("rerun", "old/study", ONE_JOB)
    assert "the same in 2 repeats" in said and "The code of hsi-exp" in said and "Data:" not in said
    uri = f"sqlite:///{old}/mlruns/mlflow.db"
    report = stored_runs("report", uri)[-1].info.run_id
    assert "the same in 2 repeats" in cli("rerun", report, ONE_JOB, f"tracking.uri={uri}")
    shutil.rmtree(old / "mlruns")
    assert "the same in 1 repeat" in cli("rerun", "old/sweep/0/seed-0")
    assert "tracking.uri=URI" in cli("rerun", "old/study", status=2)
