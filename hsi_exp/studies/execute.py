"""Run the repeats that are not finished yet, and tell how it went."""

import warnings
from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path

from hsi_exp.config.building import build
from hsi_exp.config.compose import Config
from hsi_exp.errors import RunsFailedError, UserError, check_flag
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.repeat import Repeat, run_or_raise
from hsi_exp.evaluation.result import Outcome
from hsi_exp.runtime.notes import Progress, log, note, progress_bar
from hsi_exp.runtime.own_code import running
from hsi_exp.runtime.passwords import without_passwords
from hsi_exp.runtime.threads import thread_budget
from hsi_exp.runtime.tracebacks import asks_for_debug, debugging
from hsi_exp.studies.failures import failure_lines
from hsi_exp.studies.inputs import remember_files
from hsi_exp.studies.ledger import Export, Ledger
from hsi_exp.studies.spool import RECOVERY
from hsi_exp.tracking.location import Location
from hsi_exp.tuning.journal import discard_journal

DEFAULT_EXPERIMENT = "hsi-exp"
_LONGEST_NAME = 500


def open_ledger(config: Config, default_experiment: str, export: Export | None = None) -> Ledger:
    check_flag("force", config["force"])
    if not _is_debugged(config):
        build("parallel", config["parallel"])
    tracking = config["tracking"]
    experiment = str(tracking["experiment"] or default_experiment)
    if len(experiment) > _LONGEST_NAME:
        raise UserError(f"MLflow takes at most {_LONGEST_NAME} characters in tracking.experiment.")
    return Ledger(Location.of(tracking["uri"]), experiment, config["force"], export)


def execute(cells: list[Cell], config: Config, ledger: Ledger, progress: bool = True) -> None:
    """Afterwards `ledger.cells` holds every repeat's result, finished or failed."""
    cells = _distinct(cells)
    try:
        ledger.recall(cells)
        waiting = _unfinished(cells)
        if done := sum(len(cell.repeats) for cell in cells) - len(waiting):
            note(f"Repeats that are already finished, and skipped: {done}. force=true runs them.")
        if waiting:
            with ExitStack() as stack:  # One cell's code may change the variables of another's.
                for cell in cells:
                    stack.enter_context(running(*cell.repeats[0].steps))
                _run(waiting, config, ledger, progress)
    finally:
        ledger.log_waiting(last=True)


def _distinct(cells: list[Cell]) -> list[Cell]:
    """Parts of a study may share a cell. It runs once, with the most repeats that any asks for."""
    distinct: dict[str, Cell] = {}
    for cell in cells:
        if len(cell.repeats) > len(distinct.setdefault(cell.key, cell).repeats):
            distinct[cell.key] = cell
    return list(distinct.values())


def _unfinished(cells: list[Cell]) -> list[Repeat]:
    """Each method's first repeat comes first, so that workers fill the caches for the others."""
    repeats = [r for cell in cells for r in cell.repeats if r.seed not in cell.results]
    firsts = {repeat.estimator.title: repeat for repeat in reversed(repeats)}
    return sorted(repeats, key=lambda repeat: repeat is not firsts[repeat.estimator.title])


def _is_debugged(config: Config) -> bool:
    check_flag("debug", debug := config.values.get("debug", False))
    return bool(debug) or asks_for_debug()


def _run_for_debugger(
    repeats: list[Repeat], folder: Path, progress: Progress
) -> Generator[tuple[Repeat, Outcome], None, None]:
    """In this process and thread, where a debugger can stop. The first failure is raised."""
    for repeat in repeats:
        with debugging(True), thread_budget(1):
            outcome = run_or_raise(repeat, repeat.journal_in(folder), progress)
        yield repeat, outcome


def _run(repeats: list[Repeat], config: Config, ledger: Ledger, progress: bool) -> None:
    debug, folder, total = _is_debugged(config), ledger.location.folder, len(repeats)
    run = _run_for_debugger if debug else build("parallel", config["parallel"]).run
    said: set[str] = set()
    log.info("Running %s %s.", total, "repeats" if total > 1 else "repeat")
    with (
        warnings.catch_warnings(),
        progress_bar("Running", total, progress and not debug) as bar,
        closing(run(repeats, folder, bar.within)) as finished,
    ):
        warnings.filterwarnings("ignore", module="joblib")  # It remarks on tasks left at Ctrl-C.
        for done, (repeat, outcome) in enumerate(finished, 1):
            result = outcome.result
            for name in ("params", "trials", "notes", "error", "traceback", "frames"):
                setattr(result, name, without_passwords(getattr(result, name)))
            remember_files(folder, repeat.key, result.files)
            ledger.add(repeat, outcome)
            state = f"failed: {result.error}"
            if result.error is None:
                discard_journal(repeat.journal_in(folder))  # Its trials are now in the record.
                state = f"OA {result.scores['oa']:.2%}"
                if result.seconds:
                    state += f" in {result.seconds['total']:.1f} s"
            bar.advance()
            name = ledger.cells[repeat.key].name
            log.info("[%s/%s] %s · seed %s: %s", done, total, name, result.seed, state)
            for text in result.notes:
                message = f"{ledger.cells[repeat.key].method}: {text}"
                if text not in outcome.split_notes and message not in said:
                    said.add(message)
                    note(message)


def remaining_work(cells: list[Cell], config: Config, experiment: str) -> list[Cell]:
    """The distinct cells with their finished results. Nothing is run or logged."""
    cells = _distinct(cells)
    open_ledger(config, experiment).recall(cells, read_only=True)
    return cells


def raise_failures(ledgers: list[Ledger], mistakes: list[str]) -> None:
    """`mistakes` are failures from before the work began. Only users' mistakes give status 2."""
    cells = [cell for ledger in ledgers for cell in ledger.cells.values()]
    lines = mistakes + failure_lines(cells)
    ours = any(result.traceback and not result.mistake for cell in cells for result in cell.failed)
    if lines:
        lines = ["Some runs failed; any others are finished and stored.", *lines]
    for ledger in ledgers:
        if ledger.refusal:
            lines.append(f"{ledger.refusal} The work is kept in {ledger.spool.refused}. {RECOVERY}")
        if problem := ledger.connection.problem:
            lines.append(
                f"{problem} The results are kept in {ledger.spool.pending}. "
                "Check tracking.uri, and run the same command again to log them."
            )
            ours |= ledger.connection.store is not None
    if lines:
        message = "\n  ".join(lines)
        raise RunsFailedError(message) if ours else UserError(message)
