"""`hsi-exp run`: one method on one scene."""

import shutil
from pathlib import Path
from typing import Any

from hsi_exp.commands.console import note, say, show_table
from hsi_exp.commands.execute import (
    execute,
    list_work,
    open_ledger,
    raise_failures,
    say_dashboard,
)
from hsi_exp.commands.plan import Planner
from hsi_exp.commands.records import ERROR_FILE, MAP_FILE, TRIALS_FILE, write_summary
from hsi_exp.config.compose import Composer, Config
from hsi_exp.config.overrides import Override, parse
from hsi_exp.config.sources import PARTS
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import CellInfo
from hsi_exp.evaluation.result import RESULT_FILE
from hsi_exp.evaluation.saved_model import MODEL_FOLDER
from hsi_exp.reporting.tables import overview_rows
from hsi_exp.runtime.files import PathLike, atomic, file_name, writable_folder

DEFAULT_EXPERIMENT = "hsi-exp"


def run(*overrides: str, config_dir: PathLike | None = None) -> dict[str, Any]:
    """Do what `hsi-exp run` does, and return the content of summary.json with `output` added.

    >>> run("method=kcrt", "split=per_class", "split.count=60")["oa"]["mean"]

    A mistake raises UserError.
    """
    parsed = parse(overrides)
    return run_config(Composer(config_dir)(parsed), parsed)


def run_config(config: Config, overrides: list[Override], dry_run: bool = False) -> dict[str, Any]:
    planner = Planner()
    cell = planner.cell(planner.draft(config), setting_name(overrides))
    if dry_run:
        list_work([cell], open_ledger(config, DEFAULT_EXPERIMENT))
        return {}
    info = cell.info
    name = file_name(f"{info.dataset}-{info.method}-{info.key[:6]}")
    output = writable_folder(config["output"] or Path("outputs") / name)

    def export(info: CellInfo, seed: int, files: Path) -> None:
        copy_repeat(files, output, seed)

    refuse_mixed_output(output, "results.csv", "a study or a sweep")
    ledger = open_ledger(config, DEFAULT_EXPERIMENT, export)
    execute([cell], config, ledger)
    results = ledger.cells[info.key]
    write_summary(output, results, config["maps"])
    note_earlier_repeats(output, "seed-*", [output / f"seed-{seed}" for seed in info.seeds])
    if results.finished:
        title = f"{info.dataset}, {info.split}"
        show_table(title, overview_rows({info.title: results}))
        if tuned := results.usual_tuned_values():
            say("Tuned:     " + " ".join(str(Override(*item)) for item in tuned.items()))
        say(f"Files:     {output}")
        if results.preview:
            say(f"Map:       {output / f'seed-{info.seeds[0]}' / MAP_FILE}")
        say(f"Model:     {output / f'seed-{results.finished[0].seed}' / MODEL_FOLDER}")
        say_dashboard(ledger)
    raise_failures(ledger, [])
    return results.summary() | {"output": str(output)}


def note_earlier_repeats(output: Path, pattern: str, written: list[Path]) -> None:
    if others := {path.parent for path in output.glob(f"{pattern}/{RESULT_FILE}")} - set(written):
        names = ", ".join(sorted(str(path.relative_to(output)) for path in others))
        note(f"Note: an earlier command wrote {names} in {output}")


def refuse_mixed_output(output: Path, sign: str, other: str) -> None:
    """One kind of command's files would pass for the other's."""
    if (output / sign).is_file() and "format_version" in (output / sign).read_text(
        "utf-8", "replace"
    ):
        raise UserError(f"{output} holds the files of {other}. Choose another output folder.")


def copy_repeat(files: Path, output: Path, seed: int) -> None:
    """File by file, so that anything else the user keeps in that folder stays."""
    # An earlier run's must not pass for this one's.
    for name in (MAP_FILE, TRIALS_FILE, ERROR_FILE):
        (output / f"seed-{seed}" / name).unlink(missing_ok=True)
    for source in files.rglob("*"):
        if source.is_file():
            with atomic(output / f"seed-{seed}" / source.relative_to(files)) as scratch:
                shutil.copyfile(source, scratch)


def setting_name(overrides: list[Override]) -> str:
    """What sets a run apart from its method, such as "lam=0.1 classifier=svm"."""
    return " ".join(
        str(override).split(".", 1)[1] if "." in override.key else str(override)
        for override in overrides
        if override.key.split(".")[0] in PARTS
    )
