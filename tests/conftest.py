import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from hsi_exp.cli import main
from hsi_exp.datasets.indian_pines import indian_pines
from hsi_exp.datasets.synthetic import synthetic_scene

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_folders(tmp_path_factory):
    os.environ["HSI_EXP_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["HSI_EXP_DATA"] = str(tmp_path_factory.mktemp("data"))
    os.environ["HSI_EXP_OFFLINE"] = "1"
    os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(scope="session")
def pines():
    return indian_pines()


@pytest.fixture(scope="session")
def small_scene():
    return synthetic_scene(height=30, width=26, bands=12, classes=4, noise=0.06)


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("HSI_EXP_TEST_DATA")
    if not folder:
        pytest.skip("HSI_EXP_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Creating MLflow's tables takes seconds, so tests copy them."""
    from hsi_exp.tracking.location import Location
    from hsi_exp.tracking.store import Store

    location = Location.of(str(tmp_path_factory.mktemp("store")))
    Store(location)
    return location.database.read_bytes()


@pytest.fixture
def workdir(tmp_path, monkeypatch, empty_database):
    """The current folder, with an empty store."""
    (tmp_path / "mlruns").mkdir()
    (tmp_path / "mlruns" / "mlflow.db").write_bytes(empty_database)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(workdir, capsys):
    """Run a command in this process, check its status, and return all that it printed."""

    def call(*words, status=0):
        found = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed.out + printed.err

    return call


@pytest.fixture
def random():
    return np.random.default_rng(0)
