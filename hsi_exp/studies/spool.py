"""The folders in which results wait for MLflow, or are kept after it has refused them."""

import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import CELL_FILE, Cell
from hsi_exp.evaluation.result import Result
from hsi_exp.runtime.files import writable_folder
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.notes import log
from hsi_exp.studies.records import Record

RECOVERY = "To log it without running it again, repeat its command with tracking.experiment=NAME."


class Spool:
    """Several commands may share the folders, so each holds `lock` while it uses them."""

    def __init__(self, folder: Path, experiment: str) -> None:
        self.pending, self.refused = writable_folder(folder / "pending"), folder / "refused"
        self.lock = FileLock(folder / ".pending.lock")
        self._experiment = experiment

    def record(self, key: str, seed: int) -> Record:
        return Record(self.pending / f"{key}-{digest(self._experiment)[:6]}-{seed}")

    def waiting(self) -> Iterator[tuple[Record, Cell, Result]]:
        """The records of every experiment. A damaged one is set aside."""
        for record in _records_in(self.pending):
            try:
                cell, result = record.load()
            except UserError as error:
                self.set_aside(record, str(error))
            else:
                yield record, cell, result

    def set_aside(self, record: Record, reason: str) -> None:
        """Move a record out of the way, so that it blocks no later command."""
        target = writable_folder(self.refused) / f"{record.folder.name}-{time.time_ns()}"
        record.folder.rename(target)
        log.warning("%s A result is set aside, whole, in %s. %s", reason, target, RECOVERY)

    def take_back(self, keys: Collection[str], destination: dict[str, str]) -> None:
        """Let the refused records of the cells with these keys wait for a new destination."""
        for record in _records_in(self.refused):
            with suppress(UserError):
                cell, result = record.load()
                target = self.record(cell.key, result.seed).folder
                if cell.key in keys and not target.exists():
                    record.redirect(destination)
                    record.folder.rename(target)


def _records_in(folder: Path) -> list[Record]:
    return [Record(path.parents[1]) for path in sorted(folder.glob(f"[!.]*/parent/{CELL_FILE}"))]
