"""Finished trials in an Optuna journal file, so that an interrupted search resumes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import optuna
from filelock import FileLock, Timeout
from optuna.storages import InMemoryStorage, JournalStorage
from optuna.storages.journal import JournalFileBackend

FORMAT_VERSION = 1


class _AlreadyLocked:
    """Optuna's own lock is a file that outlives a killed process. Ours dies with it."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        pass


@contextmanager
def journal_study(path: Path | None) -> Iterator[optuna.Study]:
    """The study at `path`, for this process alone; in memory if there is no path."""
    name = f"hsi-exp-tuning-v{FORMAT_VERSION}"
    if path is None:
        yield optuna.create_study(storage=InMemoryStorage(), direction="maximize")
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        with path.open("ab+") as file:  # A kill can leave half of a last line.
            file.seek(0)
            file.truncate(file.read().rfind(b"\n") + 1)
        storage = JournalStorage(JournalFileBackend(str(path), _AlreadyLocked()))  # type: ignore[arg-type]
        yield optuna.create_study(
            storage=storage, study_name=name, direction="maximize", load_if_exists=True
        )


def discard_journal(path: Path) -> None:
    """Unless another command is using it, and will discard it in its turn."""
    if path.exists():
        with suppress(Timeout), FileLock(path.with_suffix(".lock"), timeout=0):
            path.unlink(missing_ok=True)
