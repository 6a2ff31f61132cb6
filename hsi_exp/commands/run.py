"""`hsi-exp run`: one method on one scene."""

from hsi_exp.commands.console import say, show_table
from hsi_exp.commands.summaries import show_dashboard_hint, show_work
from hsi_exp.config.compose import Config
from hsi_exp.config.overrides import Override
from hsi_exp.evaluation.cell import MAP_FILE
from hsi_exp.models.storage import MODEL_FOLDER
from hsi_exp.reporting.tables import class_score_rows, overview_rows
from hsi_exp.studies.execute import DEFAULT_EXPERIMENT, raise_failures, remaining_work
from hsi_exp.studies.layout import setting_name
from hsi_exp.studies.plan import Planner
from hsi_exp.studies.single import run_cell


def run_command(config: Config, overrides: list[Override], dry_run: bool) -> None:
    cell = Planner().cell(config, setting_name(overrides))
    if dry_run:
        show_work(remaining_work([cell], config, DEFAULT_EXPERIMENT))
        return
    output, ledger = run_cell(cell, config)
    if cell.finished:
        show_table(f"{cell.dataset}, {cell.split}", overview_rows({cell.title: cell}))
        show_table("Classes", class_score_rows(cell))
        if weights := cell.mean_weights():
            say(
                "Weights:   "
                + ", ".join(f"{name} {weight:.2f}" for name, weight in weights.items())
            )
        if tuned := cell.usual_tuned_values():
            say("Tuned:     " + " ".join(str(Override(*item)) for item in tuned.items()))
        say(f"Files:     {output}")
        if cell.preview:
            say(f"Map:       {output / f'seed-{cell.seeds[0]}' / MAP_FILE}")
        if (model := output / f"seed-{cell.finished[0].seed}" / MODEL_FOLDER).is_dir():
            say(f"Model:     {model}")
        show_dashboard_hint(ledger)
    raise_failures([ledger], [])
