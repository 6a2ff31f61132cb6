"""One method on one scene, over its repeats."""

from pathlib import Path
from typing import Any

from hsi_exp.config.compose import Composer, Config
from hsi_exp.config.overrides import parse
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import Cell
from hsi_exp.runtime.files import PathLike, file_name, writable_folder
from hsi_exp.runtime.invocation import invoked, python_call
from hsi_exp.runtime.tracebacks import asks_for_debug, debugging
from hsi_exp.studies.execute import DEFAULT_EXPERIMENT, execute, open_ledger, raise_failures
from hsi_exp.studies.layout import setting_name
from hsi_exp.studies.ledger import Ledger
from hsi_exp.studies.outputs import copy_repeat, note_earlier_repeats, refuse_mixed_output
from hsi_exp.studies.plan import Planner
from hsi_exp.studies.recording import write_record
from hsi_exp.studies.records import write_summary


def run(
    *overrides: str, config_dir: PathLike | None = None, progress: bool = True
) -> dict[str, Any]:
    """Do what ``hsi-exp run`` does: tune, train and test, write the files and log to MLflow.

    Parameters
    ----------
    *overrides : str
        As on the command line, such as ``"method=kcrt"``.
    config_dir : str or path, optional
        A folder of your own configs.
    progress : bool, default=True
        Whether to show a bar in a terminal or a notebook.

    Returns
    -------
    dict
        The content of summary.json, with the folder of the files as ``output``.

    Raises
    ------
    UserError
        For a mistake in the overrides or the input.

    Examples
    --------
    >>> import hsi_exp
    >>> summary = hsi_exp.run("dataset=synthetic", "method=crc", "tune=none", "maps=false")
    >>> sorted(summary["oa"]), summary["runs"][0]["seed"]
    (['mean', 'std'], 0)
    """
    call = python_call("run", *overrides, config_dir=config_dir)
    with debugging(asks_for_debug(overrides)), invoked(call):
        parsed = parse(overrides)
        config = Composer(config_dir)(parsed)
        if config.hydra.multirun:
            raise UserError("hydra.mode=MULTIRUN needs the command, or run_study with a sweep.")
        cell = Planner().cell(config, setting_name(parsed))
    output, ledger = run_cell(cell, config, progress)
    raise_failures([ledger], [])
    return cell.summary() | {"output": str(output)}


def run_cell(cell: Cell, config: Config, progress: bool = True) -> tuple[Path, Ledger]:
    """Fills the cell with its results. Returns the folder of its files, and the ledger."""
    name = file_name(f"{cell.dataset}-{cell.method}-{cell.key[:6]}")
    output = writable_folder(config["output"] or Path("outputs") / name)
    refuse_mixed_output(output, "results.csv", "a study or a sweep")
    ledger = open_ledger(
        config, DEFAULT_EXPERIMENT, lambda _, seed, files: copy_repeat(files, output, seed)
    )
    execute([cell], config, ledger, progress)
    write_record(output, [cell])
    write_summary(output, cell, config["maps"])
    note_earlier_repeats(output, "seed-*", [output / f"seed-{seed}" for seed in cell.seeds])
    return output, ledger
