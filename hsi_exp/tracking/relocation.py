"""MLflow records where artifacts are by absolute path. A store that was moved takes them along."""

import sqlite3
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import ViewType

from hsi_exp.tracking.location import StoreError, path_of
from hsi_exp.tracking.paging import every
from hsi_exp.tracking.schema import connect, is_current

#: On experiments whose artifacts this package put beside the database.
BESIDE_TAG = "hsi_exp.artifacts_beside_database"
#: MLflow's client cannot change these columns.
_EXPERIMENT_PATHS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}
_VERSION_PATHS = ("source", "storage_location")


def follow_artifacts(client: MlflowClient, database: Path, artifacts: Path) -> None:
    """Point each experiment to `artifacts`, unless its runs' files have stayed behind."""
    here, ours = artifacts.as_uri(), f"tags.`{BESIDE_TAG}` = 'true'"
    for experiment in list(every(client.search_experiments, ViewType.ALL, filter_string=ours)):
        if (there := experiment.artifact_location) == here:
            continue
        runs = every(client.search_runs, [experiment.experiment_id], run_view_type=ViewType.ALL)
        # A run that was killed as it began has no files anywhere.
        ended = [run.info.run_id for run in runs if run.info.status != "RUNNING"]
        if ended and not any((artifacts / run_id).is_dir() for run_id in ended):
            continue
        with connect(database) as connection, connection:
            if not (is_current(database) and _has_known_columns(connection)):
                raise StoreError(
                    f"{database} was moved, and this release cannot record that in the tables of "
                    f"this MLflow. Update hsi-exp, or move it back to {path_of(there).parent}."
                )
            for table, column in _EXPERIMENT_PATHS.items():
                moved = f"{column} = replace({column}, ?, ?)"
                connection.execute(
                    f"UPDATE {table} SET {moved} WHERE experiment_id = ?",
                    (there, here, int(experiment.experiment_id)),
                )
            _follow_versions(connection, path_of(there), artifacts)


def _has_known_columns(connection: sqlite3.Connection) -> bool:
    needed = [
        *_EXPERIMENT_PATHS.items(),
        *((table, "experiment_id") for table in _EXPERIMENT_PATHS),
        *(("model_versions", column) for column in _VERSION_PATHS),
    ]
    query = "SELECT 1 FROM pragma_table_info(?) WHERE name = ?"
    return all(connection.execute(query, pair).fetchall() for pair in needed)


def _follow_versions(connection: sqlite3.Connection, there: Path, here: Path) -> None:
    """A registered version need not have a run, so it is recognised by its path."""
    for column in _VERSION_PATHS:
        for (uri,) in connection.execute(f"SELECT {column} FROM model_versions").fetchall():
            if not uri or not path_of(uri).is_relative_to(there):
                continue
            if (moved := here / path_of(uri).relative_to(there)).exists():
                connection.execute(
                    f"UPDATE model_versions SET {column} = ? WHERE {column} = ?",
                    (moved.as_uri(), uri),
                )
