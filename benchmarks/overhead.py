"""Whole commands: what a second job gains, and what tracking and pictures cost."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import ratio_row, seconds, timed

ROOT = str(Path(__file__).parents[1])


def python(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": ROOT, "MLFLOW_TRACKING_URI": ""}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=environment, check=True, capture_output=True, text=True
    ).stdout


def two_jobs():
    yield ["Work", "One job, one thread", "Two jobs", "Ratio"]
    with tempfile.TemporaryDirectory() as folder:
        run = ("-m", "hsi_exp", "run", "method=wssdkcrt", "force=true")
        python(*run, "tune=none", cwd=folder)
        one, _ = timed(
            lambda: python(*run, "repeats=10", "parallel.jobs=1", "parallel.threads=1", cwd=folder)
        )
        two, _ = timed(lambda: python(*run, "repeats=10", "parallel.jobs=2", cwd=folder))
    yield ratio_row("Ten tuned repeats of WSSDKCRT, the whole command", one, two)


def tracking_share():
    """What the quickstart takes beyond the same repeats on the same workers, with nothing kept."""
    yield ["Quickstart", "Without tracking and pictures", "Their share"]

    def cold(*arguments):
        with tempfile.TemporaryDirectory() as os.environ["HSI_EXP_CACHE"]:
            return timed(partial(python, "-m", *arguments, cwd=os.environ["HSI_EXP_CACHE"]))[0]

    # The difference is small beside a shared machine's noise: take each one's best, in turns.
    rounds = [
        (cold("hsi_exp", "study", "quickstart"), cold("benchmarks.overhead")) for _ in range(3)
    ]
    times = [min(column) for column in zip(*rounds, strict=True)]
    share = 1 - times[1] / times[0]
    yield [*map(seconds, times), f"{share:.1%}"]


def _bare_quickstart():
    from hsi_exp.config.compose import Composer
    from hsi_exp.config.study_file import load_study
    from hsi_exp.studies.plan import Planner
    from hsi_exp.studies.workers import LocalWorkers

    planner, composer = Planner(), Composer()
    entries = load_study("quickstart").parts[0].entries
    cells = [planner.cell(composer(entry.overrides)) for entry in entries]
    finished = LocalWorkers().run([r for cell in cells for r in cell.repeats], Path.cwd(), None)
    assert all(outcome.result.error is None for _, outcome in finished)
    assert "mlflow" not in sys.modules


if __name__ == "__main__":
    _bare_quickstart()
