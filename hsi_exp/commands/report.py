"""`hsi-exp report`: a report from runs that are already in MLflow."""

from pathlib import Path

from hsi_exp.commands.console import note, say, show_table
from hsi_exp.commands.ledger import read_cell
from hsi_exp.commands.options import read_options
from hsi_exp.errors import UserError, unknown
from hsi_exp.evaluation.cell import CellResults
from hsi_exp.reporting.comparison import COMPARISON_FILE, Column, Comparison, Section
from hsi_exp.reporting.report import MAPS_FOLDER, write_report
from hsi_exp.runtime.files import file_name, writable_folder
from hsi_exp.runtime.identity import digest
from hsi_exp.tracking.location import existing_location
from hsi_exp.tracking.store import Store

Loaded = tuple[Comparison, dict[str, CellResults]]


def report_tags(name: str, comparison: Comparison) -> dict[str, str]:
    """The same study over the same repeats has one report run."""
    runs = [(column.key, column.seeds) for column in comparison.columns]
    return {"level": "report", "study": file_name(name), "hsi_exp.key": digest(runs)}


def publish(output: Path, comparison: Comparison, cells: dict[str, CellResults]) -> None:
    """Write the report, and print its main tables."""
    for block in write_report(output, comparison, cells):
        if block.kind == "heading":
            say(f"\n== {block.title} ==")
        if block.kind == "table" and not block.detail:
            show_table(block.title, block.rows)
    say(f"Report:    {output / 'report.html'}")
    if comparison.maps:
        say(f"Maps:      {output / MAPS_FOLDER}")


def rebuild_report(texts: list[str]) -> None:
    texts = [text if "=" in text else f"study={text}" for text in texts]
    keys = ("study", "runs", "output", "tracking.uri", "tracking.experiment")
    options = read_options(texts, dict.fromkeys(keys))
    store = Store(existing_location(options["tracking.uri"]))
    experiments = list(store.experiment_ids())
    if experiment := options["tracking.experiment"]:
        if experiment not in experiments:
            raise unknown("experiment", experiment, experiments)
        experiments = [experiment]
    if options["runs"]:
        name, (comparison, cells) = "runs", _of_runs(store, options["runs"].strip("[]").split(","))
    else:
        study = options["study"] and file_name(Path(options["study"]).name.removesuffix(".yaml"))
        name, (comparison, cells) = _newest(store, experiments, study, whole=bool(experiment))
    publish(writable_folder(options["output"] or Path("outputs") / name), comparison, cells)


def _newest(
    store: Store, experiments: list[str], study: str | None, whole: bool
) -> tuple[str, Loaded]:
    """The newest report of the study; with no study or with none stored, every run."""
    reports = [run for name in experiments for run in store.find(name, level="report")]
    named = [run for run in reports if study in (None, run.data.tags["study"])]
    if named and (study or not whole):
        run = max(named, key=lambda run: run.info.end_time or 0)
        if sum(other.data.tags["study"] == run.data.tags["study"] for other in named) > 1:
            note(
                "Note: this study has run in several forms, and this report is of the last. For "
                f"all runs, use tracking.experiment={store.experiment_of(run.info.run_id)}"
            )
        return run.data.tags["study"], _of_report(store, run.info.run_id)
    if study and study not in experiments:
        raise unknown("study", study, dict.fromkeys(run.data.tags["study"] for run in reports))
    chosen = [study] if study else experiments
    parents = [run.info.run_id for name in chosen for run in store.find(name, level="summary")]
    return "runs", _of_runs(store, parents[::-1])


def _of_report(store: Store, run_id: str) -> Loaded:
    with store.downloaded(run_id, COMPARISON_FILE) as folder:
        comparison = Comparison.load(folder)
    cells: dict[str, CellResults] = {}
    for section in comparison.sections:
        section.columns = [column for column in section.columns if column.run_id]
    for column in comparison.columns:
        if column.run_id and column.key not in cells:
            cell = cells[column.key] = read_cell(
                store, store.experiment_of(column.run_id), column.run_id
            )
            asked = {seed for c in comparison.columns if c.key == column.key for seed in c.seeds}
            cell.repeats = {seed: r for seed, r in cell.repeats.items() if seed in asked}
    return comparison, cells


def _of_runs(store: Store, run_ids: list[str]) -> Loaded:
    """Where a cell was run again, the later run counts."""
    parents = dict.fromkeys(store.parent_of(run_id.strip()) for run_id in run_ids)
    found = (read_cell(store, store.experiment_of(parent), parent) for parent in parents)
    cells = {cell.info.key: cell for cell in found}
    if not cells:
        raise UserError(f"There are no runs to report in {store.location}.")
    columns = [
        Column(
            key,
            c.info.dataset,
            "",
            c.info.method,
            c.info.setting,
            seeds=list(c.repeats),
            run_id=c.parent_run_id,
        )
        for key, c in cells.items()
    ]
    return Comparison("Stored runs", "", [Section("", "", columns)]), cells
