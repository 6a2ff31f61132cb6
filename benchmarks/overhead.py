"""Whole commands: what a second job gains, and what tracking and pictures cost."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from benchmarks.common import ratio_row, seconds, timed

ROOT = str(Path(__file__).parents[1])


def python(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": ROOT, "MLFLOW_TRACKING_URI": ""}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=environment, check=True, capture_output=True, text=True
    ).stdout


def two_jobs():
    yield ["Work", "One job, one thread", "Two jobs", "Ratio", "Target", "Met"]
    with tempfile.TemporaryDirectory() as folder:
        run = ("-m", "hsi_exp", "run", "method=wssdkcrt", "force=true")
        python(*run, "tune=none", cwd=folder)
        one, _ = timed(
            lambda: python(*run, "repeats=10", "parallel.jobs=1", "parallel.threads=1", cwd=folder)
        )
        two, _ = timed(lambda: python(*run, "repeats=10", "parallel.jobs=2", cwd=folder))
    yield ratio_row("Ten tuned repeats of WSSDKCRT, the whole command", one, two, 1.7)


def tracking_share():
    yield ["Quickstart", "Whole command", "Tracking and pictures", "Share", "Target", "Met"]
    with tempfile.TemporaryDirectory() as folder:
        for title, more in (("In a new folder", []), ("On an existing store", ["force=true"])):
            total, printed = timed(
                lambda more=more: python("-m", "benchmarks.overhead", *more, cwd=folder)
            )
            spent = float(printed)
            met = "yes" if spent / total < 0.15 else "no"
            yield [title, seconds(total), seconds(spent), f"{spent / total:.1%}", "15%", met]


def _seconds_of_tracking():
    """Importing MLflow, and all that the parent does with results, even while workers go on."""
    import hsi_exp.commands.plan  # noqa: F401  What a run needs with or without tracking.
    from hsi_exp.cli import main

    spent, _ = timed(lambda: __import__("hsi_exp.commands.study"))
    from hsi_exp.commands import ledger, study

    depth = 0

    def counted(function):
        def wrapper(*arguments, **keywords):
            nonlocal spent, depth
            started, depth = time.perf_counter(), depth + 1
            try:
                return function(*arguments, **keywords)
            finally:
                depth -= 1
                spent += (time.perf_counter() - started) * (depth == 0)

        return wrapper

    places = [(ledger.Ledger, name) for name in ("recall", "add", "log_waiting")] + [
        (study, "_report")
    ]
    with contextlib.ExitStack() as stack, contextlib.redirect_stdout(io.StringIO()):
        for owner, name in places:
            stack.enter_context(mock.patch.object(owner, name, counted(getattr(owner, name))))
        assert main(["study", "quickstart", *sys.argv[1:]]) == 0
    return spent


if __name__ == "__main__":
    print(_seconds_of_tracking())
