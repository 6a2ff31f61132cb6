"""Studies and runs that are already in MLflow."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hsi_exp.config.entries import STUDY_FILE, Entry, Part, Study
from hsi_exp.errors import UserError, unknown
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.result import PREDICTIONS_FILE
from hsi_exp.runtime.files import file_name
from hsi_exp.runtime.notes import note
from hsi_exp.studies.cell_runs import read_cell
from hsi_exp.studies.predictions import read_hits
from hsi_exp.studies.results import results_frame
from hsi_exp.tracking.location import existing_location
from hsi_exp.tracking.store import Run, Store

Loaded = tuple[Study, dict[str, Cell]]


def load_results(
    experiment: str | None = None,
    *,
    study: str | None = None,
    runs: Sequence[str] | None = None,
    tracking_uri: str | None = None,
) -> pd.DataFrame:
    """The table of results.csv, from MLflow. With no argument, that of the newest study.

    Parameters
    ----------
    experiment : str, optional
        Every run in this experiment. A study's experiment has the study's name.
    study : str, optional
        That study, as it last ran.
    runs : list of str, optional
        The cells of these MLflow run ids.
    tracking_uri : str, optional
        By default MLFLOW_TRACKING_URI, else ./mlruns.

    Returns
    -------
    pandas.DataFrame
        A row for each finished repeat.

    Examples
    --------
    >>> import hsi_exp
    >>> _ = hsi_exp.run("dataset=synthetic", "method=crc", "maps=false", "tracking.experiment=mine")
    >>> hsi_exp.load_results(experiment="mine")[["dataset", "method", "seed"]]
         dataset method  seed
    0  synthetic    crc     0
    """
    return results_frame(*stored_study(experiment, study, runs, tracking_uri))


def stored_study(
    experiment: str | None, name: str | None, runs: Sequence[str] | None, uri: str | None
) -> Loaded:
    """The newest report of the study; with no study or with none stored, every run."""
    store = Store(existing_location(uri))
    experiments = list(store.experiment_ids())
    if experiment:
        if experiment not in experiments:
            raise unknown("experiment", experiment, experiments)
        experiments = [experiment]
    if runs:
        return _of_runs(store, [runs] if isinstance(runs, str) else list(runs))
    name = name and file_name(Path(name).name.removesuffix(".yaml"))
    reports = [run for known in experiments for run in store.find(known, level="report")]
    named = [run for run in reports if name in (None, run.data.tags["study"])]
    newest = max(named, key=lambda run: run.info.end_time or 0, default=None)
    if newest and (name or not experiment):
        if sum(other.data.tags["study"] == newest.data.tags["study"] for other in named) > 1:
            note(
                "This study has run in several forms, and this report is of the last. For "
                f"all runs, use tracking.experiment={store.experiment_of(newest.info.run_id)}"
            )
        return _of_report(store, newest)
    if name and name not in experiments:
        raise unknown("study", name, dict.fromkeys(run.data.tags["study"] for run in reports))
    chosen = [name] if name else experiments
    parents = [run.info.run_id for known in chosen for run in store.find(known, level="summary")]
    found, cells = _of_runs(store, parents[::-1])
    if newest:  # Workers end in any order, and a study has its own.
        order = {entry.key: n for n, entry in enumerate(_study_of(store, newest).entries)}
        found.parts[0].entries.sort(key=lambda entry: order.get(entry.key, -1))
    return found, cells


def read_stored_hits(cells: dict[str, Cell], uri: str | None) -> None:
    store = Store(existing_location(uri))
    read_hits(
        cells.values(), lambda cell, seed: store.downloaded(cell.run_ids[seed], PREDICTIONS_FILE)
    )


def _study_of(store: Store, report: Run) -> Study:
    with store.downloaded(report.info.run_id, STUDY_FILE) as folder:
        return Study.load(folder, report.data.tags["study"])


def _of_report(store: Store, report: Run) -> Loaded:
    study, cells = _study_of(store, report), {}
    logged = {entry.run_id for entry in study.entries if entry.run_id}
    active = {run for run in logged if store.is_active(run)}
    if logged - active:
        note(f"Runs that were deleted in MLflow, and are left out: {len(logged - active)}.")
    for part in study.parts:
        part.entries = [entry for entry in part.entries if entry.run_id in active]
    for entry in study.entries:
        if entry.run_id and entry.key not in cells:
            cell = read_cell(store, store.experiment_of(entry.run_id), entry.run_id)
            asked = {seed for e in study.entries if e.key == entry.key for seed in e.seeds}
            cells[entry.key] = cell.with_seeds(asked)
    return study, cells


def _of_runs(store: Store, run_ids: list[str]) -> Loaded:
    """Where a cell was run again, the later run counts."""
    parents = dict.fromkeys(store.parent_of(run_id.strip()) for run_id in run_ids)
    found = (read_cell(store, store.experiment_of(parent), parent) for parent in parents)
    cells = {cell.key: cell for cell in found}
    if not cells:
        raise UserError(f"There are no runs to report in {store.location}.")
    entries = [
        Entry(
            c.dataset,
            "",
            c.method,
            c.setting,
            key=key,
            seeds=list(c.results),
            run_id=c.parent_run_id,
        )
        for key, c in cells.items()
    ]
    return Study("runs", "Stored runs", "", [Part("", "", entries)]), cells
