"""Run the repeats that are not finished yet, and say how it went."""

import warnings
from contextlib import closing
from pathlib import Path
from typing import cast

from hsi_exp.commands.console import note, progress_bar, say, show_table
from hsi_exp.commands.ledger import Export, Ledger
from hsi_exp.commands.plan import Cell, build
from hsi_exp.commands.workers import Task
from hsi_exp.config.compose import Config
from hsi_exp.errors import RunsFailedError, UserError, check_flag
from hsi_exp.evaluation.journal import discard_journal
from hsi_exp.tracking.location import Location


def open_ledger(config: Config, default_experiment: str, export: Export | None = None) -> Ledger:
    check_flag("force", config["force"])
    build("parallel", config["parallel"])
    tracking = config["tracking"]
    experiment = str(tracking["experiment"] or default_experiment)
    return Ledger(Location.of(tracking["uri"]), experiment, config["force"], export)


def execute(cells: list[Cell], config: Config, ledger: Ledger) -> None:
    """Afterwards `ledger.cells` holds every repeat, finished or failed."""
    cells = _distinct(cells)
    try:
        ledger.recall(cells)
        owners = {
            Task(repeat, cell.scene, _journal(ledger, cell, repeat.seed)): cell
            for cell in cells
            for repeat in cell.repeats
            if repeat.seed not in ledger.cells[cell.info.key].repeats
        }
        if done := sum(len(cell.repeats) for cell in cells) - len(owners):
            note(f"Repeats that are already finished, and skipped: {done}. force=true runs them.")
        if owners:
            _run(owners, config, ledger)
    finally:
        ledger.log_waiting(last=True)


def _distinct(cells: list[Cell]) -> list[Cell]:
    """Parts of a study may share a cell. It runs once, with the most repeats that any asks for."""
    distinct: dict[str, Cell] = {}
    for cell in cells:
        if len(cell.repeats) > len(distinct.setdefault(cell.info.key, cell).repeats):
            distinct[cell.info.key] = cell
    return list(distinct.values())


def _run(owners: dict[Task, Cell], config: Config, ledger: Ledger) -> None:
    workers = build("parallel", config["parallel"])
    note(f"Running {len(owners)} repeat{'s' * (len(owners) > 1)}.")
    with (
        warnings.catch_warnings(),
        progress_bar("Running", len(owners)) as bar,
        closing(workers.run(list(owners), bar.within)) as finished,
    ):
        warnings.filterwarnings("ignore", module="joblib")  # It remarks on tasks left at Ctrl-C.
        for task, outcome in finished:
            result = outcome.result
            ledger.add(owners[task], outcome)
            if result.error is None:  # Its trials are now in the record.
                discard_journal(task.journal)
            bar.advance()
            state = (
                f"failed: {result.error}"
                if result.error
                else f"OA {result.scores['oa']:.2%} in {result.seconds['total']:.1f} s"
            )
            note(f"[{bar.done}/{bar.total}] {owners[task].info.name} · seed {result.seed}: {state}")


def _journal(ledger: Ledger, cell: Cell, seed: int) -> Path:
    return ledger.location.folder / "tuning" / f"{cell.info.key}-{seed}.journal"


def list_work(cells: list[Cell], ledger: Ledger) -> None:
    ledger.recall(_distinct(cells), read_only=True)
    rows = [["Dataset", "Method", "Setting", "Split", "Repeats", "Finished", "To run"]]
    total = 0
    for info in (cell.info for cell in ledger.cells.values()):
        wanted, done = len(info.seeds), len(ledger.cells[info.key].finished)
        counts = map(str, (wanted, done, wanted - done))
        rows.append([info.dataset, info.method, info.setting, info.split, *counts])
        total += wanted - done
    show_table(f"Dry run: {total} repeats to run", rows, text_columns=4)


def say_dashboard(ledger: Ledger) -> None:
    location = ledger.location
    where = "" if location == Location.of(None) else f" tracking.uri={location}"
    how = str(location) if location.is_server else f"hsi-exp ui{where}"
    say(f"Dashboard: {how}  (experiment '{ledger.experiment}')")


def raise_failures(ledger: Ledger, mistakes: list[str]) -> None:
    """`mistakes` are failures from before the work began. Only users' mistakes give status 2."""
    lines = mistakes + ledger.failures()
    ours = any(result.traceback for cell in ledger.cells.values() for result in cell.failed)
    if lines:
        lines = ["Some runs failed; any others are finished and stored.", *lines]
    if ledger.problem:
        lines.append(
            f"{ledger.problem} The results are kept in {ledger.location.folder / 'pending'}. "
            "Check tracking.uri, and run the same command again to log them."
        )
        ours |= ledger.store is not None
    if lines:
        raise cast(type[Exception], RunsFailedError if ours else UserError)("\n  ".join(lines))
