"""Stores that are new, half made, older or newer than the installed MLflow."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config

import hsi_exp
from hsi_exp.tracking import schema
from hsi_exp.tracking.location import Location
from hsi_exp.tracking.store import Store
from tests.helpers import ONE_JOB, TINY

RUN = ("run", *TINY, ONE_JOB, "method=crc", "tune=none", "maps=false")
DATABASE = Path("mlruns/mlflow.db")
#: MLflow's next revision after the first adds no table. After the second, it adds some.
OLDER = ["8b6ad64cb8f5", "dc11669786a5"]

#: A command that notes what a kill would leave before every Nth SQL statement, and is then killed.
SNAPSHOTS = """
import itertools, os, shutil, signal, sqlite3, sqlite3.dbapi2, sys
from hsi_exp.cli import main

statements, connect, made = itertools.count(), sqlite3.connect, itertools.count()

def snapshot(statement):
    if statement.split()[0] in ("CREATE", "ALTER", "DROP", "INSERT", "UPDATE", "COMMIT"):
        last = statement.startswith("INSERT INTO metrics")
        if next(statements) % 25 == 0:
            shutil.copytree("mlruns", f"killed/{next(made):03d}")
        if last:
            os.kill(os.getpid(), signal.SIGKILL)

def watched(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.set_trace_callback(snapshot)
    return connection

sqlite3.connect = sqlite3.dbapi2.connect = watched
main(sys.argv[1:])
"""


def sql(statement, database=DATABASE):
    with schema.connect(database) as connection, connection:
        return connection.execute(statement).fetchall()


def revision(database=DATABASE):
    return sql("SELECT version_num FROM alembic_version", database)[0][0]


def downgrade(to):
    from mlflow.store import db_migrations

    config = Config()
    config.set_main_option("script_location", db_migrations.__path__[0])
    config.set_main_option("sqlalchemy.url", Location.of(None).uri)
    command.downgrade(config, to)


def killed_stores(*words):
    process = subprocess.run([sys.executable, "-c", SNAPSHOTS, *words], capture_output=True)
    assert process.returncode == -signal.SIGKILL, process.stderr
    return sorted(Path("killed").iterdir())


@pytest.mark.slow
def test_a_first_run_can_be_killed_at_any_moment(cli):
    current, tables = revision(), sql("SELECT count(*) FROM sqlite_master")
    shutil.rmtree("mlruns")
    stores = killed_stores(*RUN)
    created = [store / "mlflow.db" for store in stores if (store / "mlflow.db").exists()]
    assert created and len(stores) - len(created) > 10
    for database in created:
        assert revision(database) == current
        assert sql("SELECT count(*) FROM sqlite_master", database) == tables
    for store in (stores[10], Path("mlruns")):
        assert "aside" not in cli(*RUN, f"tracking.uri={store}")
        assert sql("SELECT DISTINCT status FROM runs", store / "mlflow.db") == [("FINISHED",)]
        assert not list(store.glob(".draft*"))


@pytest.mark.slow
@pytest.mark.parametrize("opened", [False, True])
def test_a_half_made_store_is_set_aside(cli, opened):
    sql(f"UPDATE alembic_version SET version_num = '{OLDER[1]}'")  # Its next tables exist already.
    if not opened:
        sql("DELETE FROM experiments")
    assert "set aside as mlflow.db.broken" in cli(*RUN)
    assert revision(Path("mlruns/mlflow.db.broken")) == OLDER[1]
    assert len(hsi_exp.load_results()) == 1


@pytest.mark.parametrize(
    ("stamp", "message"), [(OLDER[1], "cannot upgrade"), ("0123456789ab", "--upgrade mlflow")]
)
@pytest.mark.slow
def test_a_broken_or_newer_store_with_runs_is_left_as_it_is(cli, stamp, message):
    cli(*RUN)
    sql(f"UPDATE alembic_version SET version_num = '{stamp}'")
    before = DATABASE.read_bytes()
    assert message in cli(*RUN, status=2)
    shutil.move("mlruns", "moved")
    assert message in cli("report", "tracking.uri=moved", status=2)
    assert [path.read_bytes() for path in Path("moved").glob("mlflow*")] == [before]


@pytest.mark.slow
@pytest.mark.parametrize("older", OLDER)
def test_an_older_store_is_upgraded_and_a_copy_kept(cli, older):
    cli(*RUN)
    current, tables = revision(), sql("SELECT name FROM sqlite_master ORDER BY name")
    downgrade(older)
    printed = cli(*RUN)
    (copy,) = Path("mlruns").glob("*before*")
    assert copy.name in printed and "already finished" in printed
    assert (revision(copy), revision()) == (older, current)
    assert sql("SELECT name FROM sqlite_master ORDER BY name") == tables
    assert sql("SELECT * FROM metrics", copy) == sql("SELECT * FROM metrics") != []
    assert "upgraded" not in cli(*RUN)


@pytest.mark.slow
def test_an_upgrade_can_be_killed_at_any_moment(cli):
    cli(*RUN)
    current = revision()
    downgrade(OLDER[1])
    stores = killed_stores(*RUN, "method=nsc")
    assert {revision(store / "mlflow.db") for store in stores} == {OLDER[1], current}
    for store in stores:
        assert set(hsi_exp.load_results(tracking_uri=str(store)).method) == {"crc"}


def test_a_moved_store_with_unknown_columns_is_not_written_to(cli):
    Store(Location.of(None)).tag_experiment("mine", {"a": "b"})
    sql("ALTER TABLE model_versions RENAME COLUMN storage_location TO elsewhere")
    shutil.move("mlruns", "moved")
    before = sql("SELECT * FROM experiments", Path("moved/mlflow.db"))
    with pytest.raises(hsi_exp.UserError, match="move it back"):
        Store(Location.of("moved"))
    assert sql("SELECT * FROM experiments", Path("moved/mlflow.db")) == before


@pytest.mark.slow
def test_the_oldest_of_many_experiments_is_listed_and_moves_with_the_store(cli):
    cli(*RUN, "tracking.experiment=oldest")
    sql(
        "WITH RECURSIVE n(i) AS (SELECT 10 UNION SELECT i + 1 FROM n WHERE i < 1020) "
        "INSERT INTO experiments (experiment_id, name, lifecycle_stage, creation_time, "
        f"artifact_location) SELECT i, i, 'active', 9e12, '{Path.cwd().as_uri()}/moved/artifacts' "
        "FROM n"
    )
    sql(
        "INSERT INTO experiment_tags (key, value, experiment_id) SELECT "
        "'hsi_exp.artifacts_beside_database', 'true', experiment_id FROM experiments "
        "WHERE experiment_id >= 10"
    )
    shutil.move("mlruns", "moved")
    assert len(hsi_exp.load_results("oldest", tracking_uri="moved")) == 1
