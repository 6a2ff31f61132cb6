"""Finished runs in a local store, found without MLflow, whose import is most of such a command."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from hsi_exp.tracking.location import Location
from hsi_exp.tracking.schema import is_current

_RUNS = """
SELECT run_uuid, status, artifact_uri, (
    SELECT value FROM tags WHERE tags.run_uuid = runs.run_uuid AND key = 'seed'
)
FROM runs JOIN experiments USING (experiment_id)
WHERE experiments.name = ?
    AND experiments.lifecycle_stage = 'active' AND runs.lifecycle_stage = 'active'
    AND run_uuid IN (SELECT run_uuid FROM tags WHERE key = 'level' AND value = ?)
    AND run_uuid IN (SELECT run_uuid FROM tags WHERE key = ? AND value = ?)
ORDER BY start_time DESC, run_uuid
"""


class FinishedRun(NamedTuple):
    run_id: str
    files: Path


def finished_runs(
    location: Location, experiment: str, key: str, seeds: list[int]
) -> list[FinishedRun]:
    """A cell's run, and then its repeats' in the order of `seeds`.

    Nothing unless all are finished and in their usual place. Anything else is left to MLflow.
    """
    if location.database is None or not is_current(location.database):
        return []
    try:
        with closing(
            sqlite3.connect(f"{location.database.as_uri()}?mode=ro", uri=True)
        ) as database:
            parent = database.execute(_RUNS, (experiment, "summary", "hsi_exp.key", key)).fetchone()
            if parent is None:
                return []
            repeats = database.execute(
                _RUNS, (experiment, "repeat", "mlflow.parentRunId", parent[0])
            )
            newest = {row[3]: row for row in reversed(repeats.fetchall())}
    except sqlite3.Error:
        return []
    runs = []
    for row in [parent, *(newest.get(str(seed)) for seed in seeds)]:
        if row is None:
            return []
        files = location.artifacts / row[0] / "artifacts"
        if row[1:3] != ("FINISHED", files.as_uri()) or not files.is_dir():
            return []
        runs.append(FinishedRun(row[0], files))
    return runs
