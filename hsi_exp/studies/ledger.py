"""What is finished, and the path of each new result: to disk first, then to MLflow."""

from __future__ import annotations

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import CELL_FILE, Cell
from hsi_exp.evaluation.repeat import Repeat
from hsi_exp.evaluation.result import PREDICTIONS_FILE, RESULT_FILE, Outcome, Result
from hsi_exp.runtime.files import writable_folder
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.notes import log
from hsi_exp.runtime.process import uninterrupted
from hsi_exp.studies.records import Record, read_pictures, waiting_records, write_summary
from hsi_exp.tracking.finished import finished_runs
from hsi_exp.tracking.location import Location, RefusedError, StoreError

if TYPE_CHECKING:
    from hsi_exp.tracking.store import Store

#: Given a cell, a seed, and a folder that holds that repeat's files for the moment.
Export = Callable[[Cell, int, Path], None]

RECOVERY = "To log it without running it again, repeat its command with tracking.experiment=NAME."
_RETRY_SECONDS = 60


def read_cell(store: Store, experiment: str, parent_id: str, known: Cell | None = None) -> Cell:
    """All of a parent run's ended repeats. Those in `known` are not downloaded again."""
    if known is None:
        with store.downloaded(parent_id) as folder:
            known = Cell.load(folder)
            read_pictures(known, folder)
    cell = replace(known, parent_run_id=parent_id, results={}, run_ids={})
    for seed, run in store.repeats_of(experiment, parent_id).items():
        if run.info.status in ("FINISHED", "FAILED"):
            cell.run_ids[seed] = run.info.run_id
            result = known.results.get(seed)
            if result is None or (result.error is None) != (run.info.status == "FINISHED"):
                with store.downloaded(run.info.run_id, RESULT_FILE) as folder:
                    result = Result.load(folder)
            cell.results[seed] = result
    return cell


class Ledger:
    """While the store is away, work goes on and its results wait on disk."""

    def __init__(
        self, location: Location, experiment: str, force: bool, export: Export | None
    ) -> None:
        """`export` gets each repeat, new or stored."""
        self.location, self.experiment = location, experiment
        self.cells: dict[str, Cell] = {}
        self.store: Store | None = None
        self.problem: StoreError | None = None
        self._since = int(time.time() * 1000) if force else 0
        self._export = export
        self._pending = writable_folder(location.folder / "pending")
        self.refused = location.folder / "refused"
        #: Why this command's results were set aside there, if any were.
        self.refusal: str | None = None
        self._lock = FileLock(location.folder / ".pending.lock")
        self._retry_at = 0.0
        self._all_finished = False
        self._pictured: set[str] = set()
        #: Parent runs that lack their summary, by experiment and key.
        self._open: dict[tuple[str, str], str] = {}

    def recall(self, cells: list[Cell], read_only: bool = False) -> None:
        """Fill `cells` with the repeats that are already finished."""
        self.cells = {cell.key: cell for cell in cells}
        self._pictured = {cell.key for cell in cells if cell.repeats[0].whole_scene}
        # A new store has nothing to recall. Creating it takes seconds, and can overlap the work.
        is_new = self.location.database is not None and not self.location.database.exists()
        if not self._since:
            with self._lock:
                if not read_only:
                    self._take_back_refused()
                for record, cell, result in self._waiting():
                    if self._is_ours(record, cell) and result.error is None:
                        self._take(record, cell.key, result)
        if is_new or (not self._since and self._recall_finished(read_only)):
            return
        if not self._since:
            with self._trying() as store:
                if store is not None:
                    for cell in self.cells.values():
                        self._recall_stored(store, cell, read_only)
        if not read_only:
            self.log_waiting()

    def add(self, repeat: Repeat, outcome: Outcome) -> None:
        cell = self.cells[repeat.key]
        record = self._record(cell.key, outcome.result.seed)
        with self._lock, uninterrupted():
            record.write(cell, repeat, outcome, self._destination())
            self._take(record, cell.key, outcome.result)
        self.log_waiting()

    def log_waiting(self, last: bool = False) -> None:
        """Log what waits on disk, and summarise the cells that are complete (with `last`, all)."""
        if last:
            self._retry_at = 0.0
        if self._all_finished:
            return
        with self._trying() as store, self._lock:
            if store is None:
                return
            for record, cell, result in self._waiting():
                if self._is_meant_for_this_store(record) or self._is_ours(record, cell):
                    try:
                        self._log(store, record, cell, result)
                    except RefusedError as error:
                        if self._is_ours(record, cell):
                            self.refusal = str(error)
                        self._set_aside(record, str(error))
            for (experiment, key), parent_id in list(self._open.items()):
                ours = self.cells.get(key) if experiment == self.experiment else None
                if last or ours is None or set(ours.seeds) <= set(ours.results):
                    with suppress(RefusedError):  # Its run was deleted meanwhile.
                        self._close(store, experiment, parent_id, ours)
                    del self._open[experiment, key]

    def log_files(self, name: str, tags: dict[str, str], files: list[Path]) -> None:
        with self._trying() as store, suppress(RefusedError):  # They are in the output folder too.
            if store is not None:
                store.log_files(self.experiment, name, tags, files)

    @contextmanager
    def predictions(self, cell: Cell, seed: int) -> Iterator[Path]:
        """A folder with a repeat's predictions, whether it is logged or still waits."""
        if seed in cell.run_ids:
            with self._trying() as store:  # A failed download must reach the caller.
                pass
            if store is not None:
                with store.downloaded(cell.run_ids[seed], PREDICTIONS_FILE) as folder:
                    yield folder
                return
        yield self._record(cell.key, seed).repeat

    def failures(self) -> list[str]:
        failed = [(cell, result) for cell in self.cells.values() for result in cell.failed]
        return [f"{cell.name} · seed {result.seed}: {result.error}" for cell, result in failed]

    def _record(self, key: str, seed: int) -> Record:
        return Record(self._pending / f"{key}-{digest(self.experiment)[:6]}-{seed}")

    def _destination(self) -> dict[str, str]:
        return {"uri": str(self.location), "experiment": self.experiment, "since": str(self._since)}

    def _waiting(self) -> Iterator[tuple[Record, Cell, Result]]:
        for record in waiting_records(self._pending):
            try:
                cell, result = record.load()
            except UserError as error:
                self._set_aside(record, str(error))
            else:
                yield record, cell, result

    def _set_aside(self, record: Record, reason: str) -> None:
        """So that it blocks no later command."""
        target = writable_folder(self.refused) / f"{record.folder.name}-{time.time_ns()}"
        record.folder.rename(target)
        log.warning("%s A result is set aside, whole, in %s. %s", reason, target, RECOVERY)

    def _take_back_refused(self) -> None:
        for record in waiting_records(self.refused):
            with suppress(UserError):
                cell, result = record.load()
                target = self._record(cell.key, result.seed).folder
                if cell.key in self.cells and not target.exists():
                    record.redirect(self._destination())
                    record.folder.rename(target)

    def _is_meant_for_this_store(self, record: Record) -> bool:
        """Results wait beside their database, so they follow it when its folder is moved."""
        uri, database = record.destination["uri"], self.location.database
        meant = Location.of(uri).database
        return uri == str(self.location) or bool(meant and database and meant.name == database.name)

    def _is_ours(self, record: Record, cell: Cell) -> bool:
        return cell.key in self.cells and record.destination["experiment"] == self.experiment

    def _take(self, record: Record, key: str, result: Result) -> None:
        cell = self.cells[key]
        if result.seed in cell.seeds:
            cell.results[result.seed] = result
            read_pictures(cell, record.parent)
            if self._export:
                self._export(cell, result.seed, record.repeat)

    def _recall_finished(self, read_only: bool) -> bool:
        """Whether there is nothing to run and nothing to log. If so, the cells are filled."""
        if waiting_records(self._pending):
            return False
        found = {}
        for cell in self.cells.values():
            found[cell] = finished_runs(self.location, self.experiment, cell.key, cell.seeds)
            if not found[cell]:
                return False
        for cell, (parent, *repeats) in found.items():
            cell.parent_run_id = parent.run_id
            for seed, run in zip(cell.seeds, repeats, strict=True):
                cell.results[seed], cell.run_ids[seed] = Result.load(run.files), run.run_id
                if self._export and not read_only:
                    self._export(cell, seed, run.files)
            if cell.key in self._pictured and not read_only:
                read_pictures(cell, parent.files)
        self._all_finished = True
        return True

    def _recall_stored(self, store: Store, cell: Cell, read_only: bool) -> None:
        parents = store.find(self.experiment, key=cell.key, level="summary")
        if not parents:
            return
        cell.parent_run_id = parent_id = parents[0].info.run_id
        stored = read_cell(store, self.experiment, parent_id, cell)
        for result in stored.finished:
            if result.seed in cell.seeds:
                cell.results[result.seed] = result
                cell.run_ids[result.seed] = stored.run_ids[result.seed]
                if self._export and not read_only:
                    with store.downloaded(cell.run_ids[result.seed]) as folder:
                        self._export(cell, result.seed, folder)
        if cell.key in self._pictured and cell.finished and not read_only:
            with store.downloaded(parent_id) as folder:
                read_pictures(cell, folder)
        if parents[0].info.status != "FINISHED" and stored.results:
            self._open[self.experiment, cell.key] = parent_id

    def _log(self, store: Store, record: Record, cell: Cell, result: Result) -> None:
        experiment, since = record.destination["experiment"], int(record.destination["since"])
        parent_id = store.open_cell(experiment, cell, record.parent, since)
        self._open[experiment, cell.key] = parent_id
        run_id = store.log_repeat(experiment, parent_id, cell, result, record.repeat)
        if self._is_ours(record, cell):
            self.cells[cell.key].parent_run_id = parent_id
            self.cells[cell.key].run_ids[result.seed] = run_id
        (record.parent / CELL_FILE).unlink()  # From here on it no longer counts as waiting.
        shutil.rmtree(record.folder)

    def _close(self, store: Store, experiment: str, parent_id: str, ours: Cell | None) -> None:
        cell = read_cell(store, experiment, parent_id, ours)
        if ours is not None:  # Another command may have logged some of our records.
            ours.run_ids |= {
                seed: cell.run_ids[seed] for seed in ours.results.keys() & cell.run_ids
            }
        with tempfile.TemporaryDirectory() as folder:
            write_summary(Path(folder), cell, ours is None or cell.key in self._pictured)
            store.close_cell(parent_id, cell, Path(folder))
        store.abandon(experiment, parent_id)

    @contextmanager
    def _trying(self) -> Iterator[Store | None]:
        """The store, or None while it is away. A failure inside the block ends only the block."""
        with uninterrupted():  # Imported this late so that, with a new store, workers start first.
            from hsi_exp.tracking.store import Store

        try:
            if self.store is None and time.monotonic() >= self._retry_at:
                self.store = Store(self.location)
        except StoreError as error:
            self._lose(error)
        available = self.store is not None and time.monotonic() >= self._retry_at
        try:
            yield self.store if available else None
            self.problem = None if available else self.problem
        except StoreError as error:
            self._lose(error)

    def _lose(self, error: StoreError) -> None:
        if not self.location.is_server and self.store is None:
            raise error
        if self.problem is None:
            log.warning("%s Going on: results wait in %s", error, self._pending)
        self.problem, self._retry_at = error, time.monotonic() + _RETRY_SECONDS
