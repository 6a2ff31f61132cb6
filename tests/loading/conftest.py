import numpy as np
import pytest


@pytest.fixture
def cube():
    return np.random.default_rng(1).integers(-50, 5000, (7, 5, 3)).astype(np.int16)


@pytest.fixture
def labels():
    return (np.arange(35).reshape(7, 5) % 4).astype(np.uint8)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
