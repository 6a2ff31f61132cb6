"""`hsi-exp study` and `hsi-exp run -m`: many cells, and one report."""

from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path

from hsi_exp.commands.console import note
from hsi_exp.commands.execute import execute, list_work, open_ledger, raise_failures, say_dashboard
from hsi_exp.commands.ledger import Ledger
from hsi_exp.commands.plan import Cell, Draft, ImpossibleCellError, Planner, UnavailableSceneError
from hsi_exp.commands.records import write_summary
from hsi_exp.commands.run import (
    DEFAULT_EXPERIMENT,
    copy_repeat,
    note_earlier_repeats,
    refuse_mixed_output,
    setting_name,
)
from hsi_exp.config.compose import Composer, Config
from hsi_exp.config.overrides import from_mapping, parse_sweep
from hsi_exp.config.sources import PARTS
from hsi_exp.config.study import Entry, Part, Study
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import CellInfo
from hsi_exp.reporting.comparison import Column, Comparison, Section
from hsi_exp.runtime.files import file_name, writable_folder
from hsi_exp.runtime.grids import grid_points

_NAMED_IN_SPLIT = ("split", "split.fraction", "split.count", "split.buffer")


@dataclass
class Plan:
    comparison: Comparison
    cells: list[Cell] = field(default_factory=list)


def run_sweep(texts: list[str], composer: Composer, dry_run: bool) -> None:
    """As in Hydra, each point's files go to a numbered folder."""
    fixed, axes = parse_sweep(texts)
    entries = [Entry("", "", "", "", p, [*fixed, *from_mapping(p)]) for p in grid_points(axes)]
    title = f"Sweep of {', '.join(axes)}" if axes else "Sweep"
    run_study(Study("sweep", title, "", [Part("", "", entries)]), composer, dry_run, numbered=True)


def run_study(study: Study, composer: Composer, dry_run: bool, numbered: bool = False) -> None:
    config = _compose(study.parts[0].entries[0], composer)
    experiment = DEFAULT_EXPERIMENT if numbered else study.name
    plan = _plan(study, composer)
    for line in plan.comparison.skipped:
        note(f"Skipped {line}")
    if dry_run:
        list_work(plan.cells, open_ledger(config, experiment))
        for line in plan.comparison.failed:
            note(f"Would fail: {line}")
        return
    output = writable_folder(config["output"] or Path("outputs") / file_name(study.name))
    refuse_mixed_output(output, "summary.json", "a single run")
    folders = {cell.info.key: output / str(number) for number, cell in enumerate(plan.cells)}

    def export(info: CellInfo, seed: int, files: Path) -> None:
        copy_repeat(files, folders[info.key], seed)

    ledger = open_ledger(config, experiment, export if numbered else None)
    execute(plan.cells, config, ledger)
    for key, folder in folders.items() if numbered else ():
        write_summary(folder, ledger.cells[key], picture=False)
    if numbered:
        written = [f / f"seed-{s}" for k, f in folders.items() for s in ledger.cells[k].info.seeds]
        note_earlier_repeats(output, "*/seed-*", written)
    mistakes = list(plan.comparison.failed)
    _report(plan.comparison, ledger, study.name, output)
    say_dashboard(ledger)
    raise_failures(ledger, mistakes)


def _report(comparison: Comparison, ledger: Ledger, name: str, output: Path) -> None:
    # Not at the top: MLflow and matplotlib can load while the workers run.
    from hsi_exp.commands.report import publish, report_tags
    from hsi_exp.reporting.report import REPORT_FILES

    for column in comparison.columns:
        column.run_id = ledger.cells[column.key].parent_run_id
    comparison.failed += ledger.failures()
    publish(output, comparison, ledger.cells)
    files = [output / file for file in REPORT_FILES]
    ledger.log_files(f"report · {name}", report_tags(name, comparison), files)


def _plan(study: Study, composer: Composer) -> Plan:
    planner, plan = Planner(), Plan(Comparison(study.title, study.description, []))
    comparison = plan.comparison
    for part in study.parts:
        drafts = []
        for entry in part.entries:
            config = _compose(entry, composer)
            name = f"{config['method']['name']} on {entry.dataset or config.choices['dataset']}"
            try:
                drafts.append((entry, planner.draft(config)))
            except ImpossibleCellError as error:
                comparison.skipped.append(f"{name}: {error}")
            except UnavailableSceneError as error:
                comparison.failed.append(f"{entry.dataset or config.choices['dataset']}: {error}")
        radius = max((draft.method.largest_radius() for _, draft in drafts), default=0)
        columns: list[Column] = []
        for entry, draft in drafts:
            try:
                cell = planner.cell(draft, _setting(entry), entry.dataset, radius)
            except UserError as error:  # No such split can be drawn from this scene.
                comparison.failed.append(f"{entry.dataset or draft.scene.name}: {error}")
                continue
            column = _column(entry, cell, _is_published(entry, draft, composer))
            # split= on the command line can make two of the study's splits the same.
            if not any(_same_but_for_split(column, other) for other in columns):
                plan.cells.append(cell)
                columns.append(column)
        comparison.sections.append(Section(part.title, part.description, columns, part.baseline))
    comparison.skipped = list(dict.fromkeys(comparison.skipped))
    comparison.failed = list(dict.fromkeys(comparison.failed))
    if not plan.cells:
        hint = "\n  To run the study on a scene that needs no download, add dataset=indian_pines"
        lines = "\n  ".join(comparison.failed + comparison.skipped)
        raise UserError(lines + hint * ("download" in lines))
    return plan


def _setting(entry: Entry) -> str:
    """With each swept value that a run's method, dataset, split and seed do not show."""
    swept = [
        setting_name([override]) or str(override)
        for override in from_mapping(entry.point)
        if override.key not in ("method", "dataset", "seed", "repeats", *_NAMED_IN_SPLIT)
    ]
    return " ".join(filter(None, [entry.setting, *swept]))


def _same_but_for_split(first: Column, second: Column) -> bool:
    names = attrgetter("key", "dataset", "method", "setting", "point", "seeds")
    return bool(names(first) == names(second))


def _compose(entry: Entry, composer: Composer) -> Config:
    try:
        return composer(entry.overrides)
    except UserError as error:
        if not entry.method or not str(error).startswith(
            ("Unknown key 'features", "Unknown key 'class")
        ):
            raise
        raise UserError(
            f"For {entry.method}: {error} (methods=[...] leaves methods out.)"
        ) from error


def _column(entry: Entry, cell: Cell, as_published: bool) -> Column:
    info, published = cell.info, entry.published if as_published else None
    method = entry.method or info.method
    return Column(
        info.key,
        info.dataset,
        entry.split,
        method,
        entry.setting,
        entry.point,
        published,
        info.seeds,
    )


def _is_published(entry: Entry, draft: Draft, composer: Composer) -> bool:
    """Whether this is still the paper's scene, split and method after the user's overrides."""
    if entry.published is None or not draft.scene.as_published:
        return False
    paper, ours = composer(entry.protocol), draft.config
    where_from = dict.fromkeys(("folder", "mirrors"))
    same_scene = paper["dataset"] | where_from == ours["dataset"] | where_from
    return bool(same_scene and all(paper[group] == ours[group] for group in ("split", *PARTS)))
