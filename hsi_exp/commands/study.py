"""`hsi-exp study` and `hsi-exp run -m`: many cells, and one comparison."""

from pathlib import Path

from hsi_exp.commands.console import say, show_table
from hsi_exp.commands.execute import execute, list_work, open_ledger, raise_failures, say_dashboard
from hsi_exp.commands.plan import Planner
from hsi_exp.commands.records import write_summary
from hsi_exp.commands.run import copy_repeat, file_name, setting_name
from hsi_exp.config.compose import Composer
from hsi_exp.config.overrides import from_mapping, parse_sweep, points
from hsi_exp.config.study import Entry, Part, Study
from hsi_exp.evaluation.cell import CellInfo
from hsi_exp.reporting.tables import overview_rows
from hsi_exp.runtime.files import writable_folder


def sweep_study(texts: list[str]) -> Study:
    fixed, axes = parse_sweep(texts)
    entries = [
        Entry("", "", "", "", point, [*fixed, *from_mapping(point)]) for point in points(axes)
    ]
    return Study("hsi-exp", "Sweep", "", [Part("", "", entries)])


def run_study(study: Study, composer: Composer, dry_run: bool = False) -> None:
    planner = Planner()
    entries = [entry for part in study.parts for entry in part.entries]
    configs = [composer(entry.overrides) for entry in entries]
    cells = [
        planner.cell(
            planner.draft(config), entry.setting or setting_name(from_mapping(entry.point))
        )
        for entry, config in zip(entries, configs, strict=True)
    ]
    if dry_run:
        list_work(cells, open_ledger(configs[0], study.name))
        return
    output = writable_folder(configs[0]["output"] or Path("outputs") / study.name)

    def export(info: CellInfo, seed: int, files: Path) -> None:
        copy_repeat(files, output / file_name(info.name), seed)

    ledger = open_ledger(configs[0], study.name, export)
    execute(cells, configs[0], ledger)
    for cell in ledger.cells.values():
        write_summary(output / file_name(cell.info.name), cell, False)
    show_table(study.title, overview_rows({c.info.name: c for c in ledger.cells.values()}))
    say(f"Maps:      {output}/*/seed-{configs[0]['seed']}/map.png")
    say_dashboard(ledger)
    raise_failures(ledger, [])
