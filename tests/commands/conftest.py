import io
from contextlib import chdir, redirect_stderr, redirect_stdout

import pytest

from hsi_exp.cli import main


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory, empty_database):
    """A folder with an empty store, for commands whose output several tests read."""
    folder = tmp_path_factory.mktemp("shared")
    (folder / "mlruns").mkdir()
    (folder / "mlruns" / "mlflow.db").write_bytes(empty_database)
    return folder


@pytest.fixture(scope="module")
def shared_cli(shared_folder):
    """Like `cli`, in the shared folder."""

    def call(*words, status=0):
        printed = io.StringIO()
        with chdir(shared_folder), redirect_stdout(printed), redirect_stderr(printed):
            assert main(list(words)) == status, printed.getvalue()
        return printed.getvalue()

    return call


@pytest.fixture
def in_shared_folder(shared_folder, monkeypatch):
    monkeypatch.chdir(shared_folder)
