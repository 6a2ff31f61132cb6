"""Find the record of a run, a sweep or a study, from its folder or its run id."""

import csv
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsi_exp.config.entries import STUDY_FILE, Study
from hsi_exp.config.folders import COPIES
from hsi_exp.config.saved import CONFIG_FILE
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.result import RESULT_FILE, Result
from hsi_exp.runtime.files import read_text, user_path
from hsi_exp.studies.cell_runs import read_cell
from hsi_exp.studies.recording import Recorded, read_record
from hsi_exp.tracking.location import Location, existing_location
from hsi_exp.tracking.store import Store


@dataclass
class Original:
    """`study` is None for a single run. `place` is the folder in which the record was found."""

    cells: dict[str, Recorded]
    study: Study | None
    place: Path


def find_original(source: str, uri: str | None) -> Original:
    """`uri` is the store that the user named. One that a record names is never asked."""
    folder = user_path(source).resolve()
    try:
        if folder.is_dir():
            return _of_folder(folder, uri)
        if re.fullmatch("[0-9a-f]{32}", source):
            return _of_run(Store(existing_location(uri)), source)
    except UserError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UserError(f"The record of {source} is damaged: {error!r}.") from error
    raise UserError(f"{source} is neither a folder nor a run id. Give a command's output folder.")


def _of_run(store: Store, run_id: str) -> Original:
    tags, place = store.get(run_id).data.tags, store.location.folder
    if tags.get("level") == "report":
        with store.downloaded(run_id) as files:
            study = Study.load(files, tags["study"])
            _, cells = read_record(files, f"{COPIES}.zip among the artifacts of run {run_id}")
        for entry in study.entries:
            if entry.key not in cells and entry.run_id:
                cells[entry.key] = _stored(store, entry.run_id)
        return Original(cells, study, place)
    recorded = _stored(store, store.parent_of(run_id))
    if tags["level"] == "repeat":
        recorded.cell = _of_seeds(recorded.cell, [int(tags["seed"])])
    return Original({recorded.cell.key: recorded}, None, place)


def _stored(store: Store, parent_id: str) -> Recorded:
    cell = read_cell(store, store.experiment_of(parent_id), parent_id)
    with store.downloaded(parent_id) as files:
        _, cells = read_record(files, f"{COPIES}/ among the artifacts of run {parent_id}")
    recorded = cells.get(cell.key, Recorded(cell))
    cell = replace(cell, own_files=recorded.cell.own_files)
    return replace(recorded, cell=_of_seeds(cell, sorted({*cell.seeds, *cell.results})))


def _of_seeds(cell: Cell, seeds: list[int]) -> Cell:
    return replace(cell.with_seeds(seeds), seeds=seeds)


def _of_folder(folder: Path, uri: str | None) -> Original:
    name, cells = read_record(folder)
    if not (folder / STUDY_FILE).is_file():
        cells = cells or {"": _earlier_run(folder, uri)}
        return Original(cells, None, folder)
    study = Study.load(folder, name or ("sweep" if (folder / "0").is_dir() else folder.name))
    points = {_summary(p).get("mlflow_run_id"): p for p in folder.glob("[0-9]*") if p.is_dir()}
    for entry in study.entries:
        if entry.key in cells or not entry.run_id:
            continue
        if entry.run_id in points:
            cells[entry.key] = _earlier_run(points[entry.run_id], uri)
        elif store := _store_with(entry.run_id, folder, uri):
            cells[entry.key] = _stored(store, entry.run_id)
        else:
            raise UserError(
                f"The configs of {folder} are only in the MLflow store that has run "
                f"{entry.run_id}. Name that store with tracking.uri=URI."
            )
    return Original(cells, study, folder)


def _earlier_run(folder: Path, uri: str | None) -> Recorded:
    """A folder without record.json has configs and results. Only its store knows the rest."""
    is_repeat = (folder / RESULT_FILE).is_file()
    summary = _summary(folder.parent if is_repeat else folder)
    seeds = [run["seed"] for run in (*summary.get("runs", ()), *summary.get("failed", ()))]
    repeats = [folder] if is_repeat else [folder / f"seed-{seed}" for seed in sorted(seeds)]
    if not repeats:
        raise UserError(f"{folder} holds no record of a run, a sweep or a study. Check the path.")
    results = {result.seed: result for result in map(Result.load, repeats)}
    config, run_id = read_text(repeats[0] / CONFIG_FILE), summary.get("mlflow_run_id")
    if not results.keys() <= set(seeds):  # The summary is that of a later command.
        summary, run_id = {}, None
    if run_id and (store := _store_with(run_id, folder, uri)):
        cell = _stored(store, run_id).cell
    else:
        dataset, method, split = (summary.get(key, "") for key in ("dataset", "method", "split"))
        split = split or _split_in_sweep(repeats[0].parents[1], summary)
        buffer = re.search(r"buffer (\d+)", split)
        params = {"split.buffer": int(buffer[1])} if buffer else {}
        cell = Cell("", dataset, method, method, "", split, [], [], [], [], params, {}, "", [])
    return Recorded(replace(cell, config=config, seeds=list(results), results=results))


def _split_in_sweep(sweep: Path, summary: dict[str, Any]) -> str:
    """Version 0.1 named a point's split, with its buffer, only in the sweep's results.csv."""
    path, ids = sweep / "results.csv", {run["mlflow_run_id"] for run in summary.get("runs", ())}
    rows = csv.DictReader(read_text(path).splitlines(keepends=True) if path.is_file() else [])
    return next((row["split"] for row in rows if row.get("mlflow_run_id") in ids), "")


def _summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    return dict(json.loads(read_text(path))) if path.is_file() else {}


def _store_with(run_id: str, folder: Path, uri: str | None) -> Store | None:
    """Among the user's own or default store, and those in the folders above this one."""
    nearby = [str(parent / "mlruns") for parent in folder.parents]
    for location in map(Location.of, [uri, *nearby] if uri else [*nearby, None]):
        exists = location.database is None or location.database.is_file()
        if exists and (store := Store(location)).is_active(run_id):
            return store
    return None
