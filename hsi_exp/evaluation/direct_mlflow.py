"""A method that calls MLflow itself gets a note, and leaves no new store or open run behind.

MLflow is never imported here: it is only asked if the process has loaded it already.
"""

import atexit
import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

NOTE = (
    "The method calls MLflow itself, and what it logs there does not reach the repeat's run. "
    "Call hsi_exp.log_metric(name, value, step) instead."
)
_VARIABLE = "MLFLOW_TRACKING_URI"
_DEFAULT_STORE = Path("mlflow.db")


class _ScratchStore:
    """Stands in for MLflow's default store. MLflow creates it only if the method logs.

    The environment is process-wide, so the first repeat sets it and the last restores it.
    """

    def __init__(self) -> None:
        self._file = Path(tempfile.gettempdir(), f"hsi-exp-{uuid.uuid4().hex}", "scratch.db")
        self._uri = f"sqlite:///{self._file.as_posix()}"
        self._lock = threading.Lock()
        self._users = 0
        atexit.register(shutil.rmtree, self._file.parent, ignore_errors=True)

    def last_written(self) -> int | None:
        return self._file.stat().st_mtime_ns if self._file.exists() else None

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            # A store that the user chose or already has is no stray, and their program may use it.
            if not _DEFAULT_STORE.exists():
                os.environ.setdefault(_VARIABLE, self._uri)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0 and os.environ.get(_VARIABLE) == self._uri:
                del os.environ[_VARIABLE]


_scratch = _ScratchStore()


@contextmanager
def containing_mlflow(notes: list[str]) -> Iterator[None]:
    """Adds to `notes` if the enclosed work opened an MLflow run of its own."""
    hosts_run, written = _active_run(), _scratch.last_written()
    with _scratch:
        try:
            yield
        finally:
            if left_open := (hosts_run is None and _active_run() is not None):
                sys.modules["mlflow"].end_run()
            if left_open or _scratch.last_written() != written:
                notes.append(NOTE)


def _active_run() -> Any:
    # Another thread may be halfway through importing MLflow.
    ask = getattr(sys.modules.get("mlflow"), "active_run", None)
    return ask() if ask else None
