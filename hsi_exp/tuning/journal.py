"""Finished trials in an Optuna journal file, so that an interrupted search resumes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Any, BinaryIO

import optuna
from filelock import FileLock, Timeout
from optuna.storages import BaseStorage, InMemoryStorage, JournalStorage
from optuna.storages.journal import BaseJournalBackend
from optuna.trial import FrozenTrial

from hsi_exp.runtime.data_files import Digests, changed_files, merged

FORMAT_VERSION = 2

#: One round of a race. For each point that it scored: the time, and the hits or the error.
Round = list[dict[str, Any]]


class _OwnJournal(BaseJournalBackend):
    """Optuna's file format, for one process.

    Optuna's own backend has a lock that outlives a killed process, and waits for the disk after
    each trial, which can take longer than the trial.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._logs: list[dict[str, Any]] = []
        file.seek(0)
        sound = 0
        with suppress(ValueError):  # A kill or a power cut can spoil the end.
            for line in takewhile(lambda line: line.endswith(b"\n"), file):
                self._logs.append(json.loads(line))
                sound += len(line)
        file.truncate(sound)

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return self._logs[log_number_from:]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        for line in map(json.dumps, logs):
            self._file.write(f"{line}\n".encode())
            self._logs.append(json.loads(line))
        self._file.flush()


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna prints a line for each study and trial. The caller's own studies keep their level."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)


class Journal:
    """The trials of one search. `identity` covers its code, its space and its pixels.

    The file may hold other searches, which are kept and never resumed. A search whose data files
    have changed starts anew.
    """

    def __init__(self, storage: BaseStorage, identity: str) -> None:
        name = f"hsi-exp-tuning-v{FORMAT_VERSION}-{identity}"
        earlier = optuna.get_all_study_names(storage)
        is_outdated = bool(earlier)
        if name in earlier:
            files = optuna.load_study(study_name=name, storage=storage).user_attrs.get("files", {})
            if is_outdated := bool(changed_files(files)):
                optuna.delete_study(study_name=name, storage=storage)
        self._study = optuna.create_study(
            storage=storage, study_name=name, direction="maximize", load_if_exists=True
        )
        self._files: Digests = self._study.user_attrs.get("files", {})
        kept = self._study.user_attrs
        #: The finished rounds of a race, whose trials are added only when it has ended.
        self.rounds: list[Round] = [
            kept[name] for name in takewhile(kept.__contains__, map(_round_name, count()))
        ]
        #: What the user should know of the trials that it held already.
        self.notes: list[str] = []
        if self.trials:
            self.notes.append(f"The search was resumed from {len(self.trials)} finished trials.")
        elif self.rounds:
            self.notes.append(f"The search was resumed after round {len(self.rounds)} of its race.")
        elif is_outdated:
            self.notes.append(
                "The journal is of other code, data or settings, so the search began anew."
            )

    @property
    def trials(self) -> list[FrozenTrial]:
        return self._study.get_trials(deepcopy=False)

    def add(self, trial: FrozenTrial, files: Digests) -> None:
        """`files` are those that the search has read so far."""
        self._add_files(files)
        self._study.add_trial(trial)

    def add_round(self, scored: Round, files: Digests) -> None:
        self._add_files(files)
        self._study.set_user_attr(_round_name(len(self.rounds)), scored)
        self.rounds.append(scored)

    def _add_files(self, files: Digests) -> None:
        if (known := merged(self._files, files)) != self._files:
            self._study.set_user_attr("files", known)
            self._files = known


def _round_name(number: int) -> str:
    return f"round {number}"


@contextmanager
def open_journal(path: Path | None, identity: str) -> Iterator[Journal]:
    """The journal at `path`, for this process alone; in memory if there is no path."""
    if path is None:
        yield Journal(InMemoryStorage(), identity)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")), path.open("ab+") as file:
        yield Journal(JournalStorage(_OwnJournal(file)), identity)


def discard_journal(path: Path) -> None:
    """Unless another command is using it, and will discard it in its turn."""
    if path.exists():
        with suppress(Timeout), FileLock(path.with_suffix(".lock"), timeout=0):
            path.unlink(missing_ok=True)
