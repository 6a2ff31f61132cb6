"""A cell's run in MLflow: read back with its repeats, and closed with their summary."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.result import RESULT_FILE, Result
from hsi_exp.studies.records import read_pictures, write_summary

if TYPE_CHECKING:
    from hsi_exp.tracking.store import Store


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


def summarise(store: Store, experiment: str, parent_id: str, ours: Cell | None) -> None:
    """Close a parent run. `ours` is its cell, unless an earlier command left the run open."""
    cell = read_cell(store, experiment, parent_id, ours)
    if ours is not None:  # Another command may have logged some of our records.
        ours.run_ids |= {seed: cell.run_ids[seed] for seed in ours.results.keys() & cell.run_ids}
    with tempfile.TemporaryDirectory() as folder:
        write_summary(Path(folder), cell, picture=ours is None or ours.repeats[0].whole_scene)
        store.close_cell(parent_id, cell, Path(folder))
    store.abandon(experiment, parent_id)
