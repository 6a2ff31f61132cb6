"""Keeps a command's cells and the store in step. Each new result goes to disk, then to MLflow."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.repeat import Repeat
from hsi_exp.evaluation.result import PREDICTIONS_FILE, Outcome, Result
from hsi_exp.runtime.process import uninterrupted
from hsi_exp.studies.cell_runs import read_cell, summarise
from hsi_exp.studies.records import Record, read_pictures
from hsi_exp.studies.spool import Spool
from hsi_exp.tracking.connection import Connection
from hsi_exp.tracking.location import Location, RefusedError

if TYPE_CHECKING:
    from hsi_exp.tracking.store import Store

#: Given a cell, a seed, and a folder that holds that repeat's files for the moment.
Export = Callable[[Cell, int, Path], None]


class Ledger:
    """While the store is away, work goes on and its results wait on disk."""

    def __init__(
        self, location: Location, experiment: str, force: bool, export: Export | None
    ) -> None:
        """`export` gets each repeat, new or stored."""
        self.location, self.experiment = location, experiment
        self.cells: dict[str, Cell] = {}
        self.spool = Spool(location.folder, experiment)
        self.connection = Connection(location, f"Going on: results wait in {self.spool.pending}")
        #: Why the store refused this command's results, if it did.
        self.refusal: str | None = None
        self._force, self._export = force, export
        # A forced command adds to no run that began before it.
        since = int(time.time() * 1000) if force else 0
        self._destination = {"uri": str(location), "experiment": experiment, "since": str(since)}
        #: Parent runs that lack their summary, by experiment and key.
        self._open: dict[tuple[str, str], str] = {}

    def recall(self, cells: list[Cell], read_only: bool = False) -> None:
        """Fill `cells` with the repeats that are already finished."""
        self.cells = {cell.key: cell for cell in cells}
        # A new store has nothing to recall. Creating it takes seconds, and can overlap the work.
        is_new = self.location.database is not None and not self.location.database.exists()
        if not self._force:
            self._recall_waiting(read_only)
        if is_new:
            return
        if not self._force:
            with self.connection.trying() as store:
                if store is not None:
                    for cell in self.cells.values():
                        self._recall_stored(store, cell, read_only)
        if not read_only:
            self.log_waiting()

    def add(self, repeat: Repeat, outcome: Outcome) -> None:
        cell = self.cells[repeat.key]
        record = self.spool.record(cell.key, outcome.result.seed)
        with self.spool.lock, uninterrupted():
            record.write(cell, repeat, outcome, self._destination)
            self._take(record, cell.key, outcome.result)
        self.log_waiting()

    def log_waiting(self, last: bool = False) -> None:
        """Log what waits on disk, and summarise the cells that are complete (with `last`, all)."""
        if last:
            self.connection.retry_now()
        with self.connection.trying() as store, self.spool.lock:
            if store is None:
                return
            for record, cell, result in self.spool.waiting():
                if self._is_meant_for_this_store(record) or self._is_ours(record, cell):
                    try:
                        self._log(store, record, cell, result)
                    except RefusedError as error:
                        if self._is_ours(record, cell):
                            self.refusal = str(error)
                        self.spool.set_aside(record, str(error))
            for (experiment, key), parent_id in list(self._open.items()):
                ours = self.cells.get(key) if experiment == self.experiment else None
                if last or ours is None or set(ours.seeds) <= set(ours.results):
                    with suppress(RefusedError):  # Its run was deleted meanwhile.
                        summarise(store, experiment, parent_id, ours)
                    del self._open[experiment, key]

    def log_files(self, name: str, tags: dict[str, str], files: list[Path]) -> None:
        """A failure is no loss, since the files are in the output folder too."""
        with self.connection.trying() as store, suppress(RefusedError):
            if store is not None:
                store.log_files(self.experiment, name, tags, files)

    @contextmanager
    def predictions(self, cell: Cell, seed: int) -> Iterator[Path]:
        """A folder with a repeat's predictions, whether it is logged or still waits."""
        if seed in cell.run_ids:
            with self.connection.trying() as store:  # A failed download must reach the caller.
                pass
            if store is not None:
                with store.downloaded(cell.run_ids[seed], PREDICTIONS_FILE) as folder:
                    yield folder
                return
        yield self.spool.record(cell.key, seed).repeat

    def failures(self) -> list[str]:
        failed = [(cell, result) for cell in self.cells.values() for result in cell.failed]
        return [f"{cell.name} · seed {result.seed}: {result.error}" for cell, result in failed]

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

    def _recall_waiting(self, read_only: bool) -> None:
        with self.spool.lock:
            if not read_only:
                self.spool.take_back(self.cells, self._destination)
            for record, cell, result in self.spool.waiting():
                if self._is_ours(record, cell) and result.error is None:
                    self._take(record, cell.key, result)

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
        if cell.repeats[0].whole_scene and cell.finished and not read_only:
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
        record.discard()
