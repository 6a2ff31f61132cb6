"""Give a local database the tables of the installed MLflow, wholly or not at all.

MLflow creates and upgrades tables in many steps, and a kill between two breaks the database.
So those steps are taken on a draft, which then replaces the database in one step.
"""

import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from itertools import count
from pathlib import Path

from hsi_exp.runtime.files import atomic, write_text
from hsi_exp.runtime.notes import note
from hsi_exp.tracking.location import StoreError, sqlite_uri

_DRAFTS = ".draft-"
#: These can have rows before anything has been logged.
_BOOKKEEPING = {"alembic_version", "workspaces", "experiments", "experiment_tags"}


def connect(database: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(database, timeout=60))


def is_current(database: Path) -> bool:
    """Whether `make_current` has passed this schema for the installed MLflow."""
    with suppress(OSError, sqlite3.Error):
        return database.exists() and _stamp(database).read_text() == _state(database)
    return False


def make_current(database: Path) -> None:
    """Create, upgrade or refuse the database. The caller holds the store's lock."""
    if is_current(database):
        return
    for left_by_a_kill in database.parent.glob(f"{_DRAFTS}*"):
        shutil.rmtree(left_by_a_kill, ignore_errors=True)
    with tempfile.TemporaryDirectory(
        prefix=_DRAFTS, dir=database.parent, ignore_cleanup_errors=True
    ) as drafts:
        if database.exists():
            _update(database, Path(drafts))
        else:
            # SQLite would apply the journal of a deleted database to the new one.
            Path(f"{database}-journal").unlink(missing_ok=True)
            with connect(_migrated(Path(drafts, "new.db"))) as new:
                _save(new, database)
    write_text(_stamp(database), _state(database))


def _update(database: Path, drafts: Path) -> None:
    mlflow, known = f"MLflow {version('mlflow')}", _known_revisions()
    with connect(database) as connection:
        if (revision := _revision(connection)) == known[0]:
            return
        if revision and revision not in known:
            raise StoreError(
                f"{database} was written by a newer MLflow than your {mlflow} (its schema is "
                f"{revision}), and is left as it is. Update with: pip install --upgrade mlflow"
            )
        # What another program wrote from here on would be missing from the draft.
        connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        filled = _filled_tables(connection)
        draft, news = None, ""
        # MLflow adds its default experiment once it has created all tables.
        if filled - {"alembic_version", "workspaces"}:
            _save(connection, drafts / "upgraded.db")
            try:
                draft = _migrated(drafts / "upgraded.db")
            except Exception as error:
                if filled - _BOOKKEEPING:
                    cause = str(error).partition("\n")[0][:200]
                    raise StoreError(
                        f"{mlflow} cannot upgrade {database}: {cause}. The store is left as it "
                        "is. Open it with the MLflow that wrote it, restore a copy of it, or "
                        "choose another with tracking.uri."
                    ) from error
        if draft:
            copy = _unused(f"{database}.before-mlflow-{version('mlflow')}-{revision}")
            _save(connection, copy)
            news = (
                f"{database} was upgraded for {mlflow}, and an older MLflow cannot open it now. "
                f"The store as it was is kept as {copy.name}."
            )
        elif _tables(connection):
            _save(connection, copy := _unused(f"{database}.broken"))
            news = (
                f"{database} was left half made, and held no runs. It is set aside as "
                f"{copy.name}, and a new store takes its place."
            )
        # A backup is one transaction, and programs that have the file open see its result.
        with connect(draft or _migrated(drafts / "new.db")) as finished:
            finished.backup(connection)
    if news:
        note(news)


def _migrated(draft: Path) -> Path:
    """After `mlflow db upgrade`, which also creates a database."""
    from mlflow.db import commands

    commands.main(["upgrade", sqlite_uri(draft)], standalone_mode=False)
    return draft


def _known_revisions() -> list[str]:
    """Of the installed MLflow, newest first."""
    from alembic.script import ScriptDirectory
    from mlflow.store import db_migrations

    return [step.revision for step in ScriptDirectory(db_migrations.__path__[0]).walk_revisions()]


def _save(source: sqlite3.Connection, path: Path) -> None:
    with atomic(path) as scratch, connect(scratch) as target:
        source.backup(target)


def _unused(name: str) -> Path:
    paths = (Path(f"{name}-{number}" if number > 1 else name) for number in count(1))
    return next(path for path in paths if not path.exists())


def _tables(connection: sqlite3.Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite_%'"
    return [name for (name,) in connection.execute(query)]


def _filled_tables(connection: sqlite3.Connection) -> set[str]:
    return {
        name
        for name in _tables(connection)
        if connection.execute(
            'SELECT 1 FROM "{}" LIMIT 1'.format(name.replace('"', '""'))
        ).fetchall()
    }


def _revision(connection: sqlite3.Connection) -> str | None:
    if "alembic_version" not in _tables(connection):
        return None
    return connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0] or None


def _stamp(database: Path) -> Path:
    return database.with_name(f".{database.name}.checked")


def _state(database: Path) -> str:
    with connect(database) as connection:
        return f"{version('mlflow')} {_revision(connection)}"
