"""A study or a sweep: many cells, and one report."""

import os
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hsi_exp.config.compose import Composer, Config
from hsi_exp.config.entries import Study
from hsi_exp.config.folders import COPIES
from hsi_exp.config.overrides import parse
from hsi_exp.config.study_file import load_study
from hsi_exp.evaluation.cell import Cell
from hsi_exp.runtime.files import PathLike, file_name, user_path, writable_folder
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.invocation import invoked, python_call
from hsi_exp.runtime.notes import log
from hsi_exp.runtime.passwords import without_passwords
from hsi_exp.runtime.tracebacks import asks_for_debug, debugging
from hsi_exp.studies.execute import DEFAULT_EXPERIMENT, execute, open_ledger, raise_failures
from hsi_exp.studies.layout import plan_study
from hsi_exp.studies.ledger import Ledger
from hsi_exp.studies.outputs import copy_repeat, note_earlier_repeats, refuse_mixed_output
from hsi_exp.studies.predictions import read_hits
from hsi_exp.studies.recording import RECORD_FILE, write_record
from hsi_exp.studies.records import write_summary
from hsi_exp.studies.results import StudyResults


def run_study(
    study: PathLike | Mapping[str, Any],
    *overrides: str,
    config_dir: PathLike | None = None,
    progress: bool = True,
) -> StudyResults:
    """Do what ``hsi-exp study`` does: run every repeat that is not finished, and write the report.

    Parameters
    ----------
    study : str, path or dict
        The name of a shipped study, a study file, or such a file's content. In a dict, a method
        may be a :class:`SceneClassifier` or a scikit-learn classifier, and a dataset a
        :class:`Scene` or a pair ``(cube, labels)``. They are copied, and never changed.
    *overrides : str
        As on the command line, such as ``"repeats=2"`` or ``"methods=[svm,kcrt]"``.
    config_dir : str or path, optional
        A folder of your own configs.
    progress : bool, default=True
        Whether to show a bar in a terminal or a notebook.

    Returns
    -------
    StudyResults

    Raises
    ------
    UserError
        For a mistake in the study or its input. Runs that did finish are stored and reported
        first, and :func:`load_results` reads them.

    Examples
    --------
    >>> import hsi_exp
    >>> plan = {"datasets": ["synthetic"], "methods": ["crc", "nsc"], "repeats": 2}
    >>> study = hsi_exp.run_study(plan, "tune=none", "maps=false", "parallel.jobs=1")
    >>> study.results[["method", "seed"]].values.tolist()
    [['crc', 0], ['crc', 1], ['nsc', 0], ['nsc', 1]]
    >>> from sklearn.svm import SVC
    >>> plan = {"datasets": {"farm": hsi_exp.load_scene("synthetic")}, "methods": {"mine": SVC()}}
    >>> hsi_exp.run_study(plan, "maps=false").results[["dataset", "method"]].values.tolist()
    [['farm', 'mine']]
    """
    call = python_call("run_study", study, *overrides, config_dir=config_dir)
    with debugging(asks_for_debug(overrides)), invoked(call):
        loaded = load_study(study, parse(overrides))
        planned = plan_study(loaded, Composer(config_dir))
        results, ledgers, mistakes = carry_out(loaded, planned, progress=progress)
    raise_failures(ledgers, mistakes)
    return results


def carry_out(
    study: Study, planned: list[Cell], numbered: bool = False, progress: bool = True
) -> tuple[StudyResults, list[Ledger], list[str]]:
    """Returns the results, a ledger for each experiment, and the failures from before the work.

    With `numbered`, each cell's files go to a numbered folder, as in a sweep of Hydra's.
    """
    for line in study.skipped:
        log.warning("Skipped %s", line)
    default = Path("outputs") / file_name(study.name)
    homes = [user_path(entry.config["output"] or default) for entry in study.entries]
    output = writable_folder(_shared_folder(homes, default))
    refuse_mixed_output(output, "summary.json", "a single run")
    folders = {cell.key: homes[number] / str(number) for number, cell in enumerate(planned)}

    def export(cell: Cell, seed: int, files: Path) -> None:
        copy_repeat(files, folders[cell.key], seed)

    batches = batches_of(study, planned)
    experiment = experiment_of(study, numbered)
    ledgers = [open_ledger(c, experiment, export if numbered else None) for c, _ in batches]
    for (config, own), ledger in zip(batches, ledgers, strict=True):
        execute(own, config, ledger, progress)
    cells = {key: cell for ledger in ledgers for key, cell in ledger.cells.items()}
    if numbered:
        for key, folder in folders.items():
            write_record(folder, [cells[key]])
            write_summary(folder, cells[key], picture=False)
        written = [f / f"seed-{s}" for key, f in folders.items() for s in cells[key].seeds]
        note_earlier_repeats(output, "*/seed-*", written)
    mistakes = list(study.failed)
    return _report(study, cells, ledgers, output), ledgers, mistakes


def batches_of(study: Study, cells: list[Cell]) -> list[tuple[Config, list[Cell]]]:
    """The cells that are run and logged alike. An interpolation can set a sweep's points apart."""
    batches: dict[str, tuple[Config, list[Cell]]] = {}
    for entry, cell in zip(study.entries, cells, strict=True):
        key = repr([entry.config[name] for name in ("tracking", "parallel", "force")])
        batches.setdefault(key, (entry.config, []))[1].append(cell)
    return list(batches.values())


def _shared_folder(folders: list[Path], default: Path) -> Path:
    shared = Path(os.path.commonpath(folders))
    return default if len(set(folders)) > 1 and Path.cwd().is_relative_to(shared) else shared


def experiment_of(study: Study, numbered: bool) -> str:
    return DEFAULT_EXPERIMENT if numbered else study.name


def _report(
    study: Study, cells: dict[str, Cell], ledgers: list[Ledger], output: Path
) -> StudyResults:
    for entry in study.entries:
        entry.run_id = cells[entry.key].parent_run_id
    study.failed += [line for ledger in ledgers for line in ledger.failures()]
    for entry in study.entries:
        entry.point = without_passwords(entry.point)
    study.failed, study.skipped = without_passwords([study.failed, study.skipped])
    write_record(output, cells.values(), study.name)
    owners = {key: ledger for ledger in ledgers for key in ledger.cells}
    read_hits(cells.values(), lambda cell, seed: owners[cell.key].predictions(cell, seed))
    results = StudyResults.written(study, cells, output)
    # The same study over the same repeats has one report run.
    key = digest([(entry.key, entry.seeds) for entry in study.entries])
    tags = {"level": "report", "study": file_name(study.name), "hsi_exp.key": key}
    with tempfile.TemporaryDirectory() as scratch:
        files = [*results.files, output / RECORD_FILE]
        if copies := {name: f.copy for c in cells.values() for name, f in c.own_files.items()}:
            files.append(Path(scratch, f"{COPIES}.zip"))
            with zipfile.ZipFile(files[-1], "w") as archive:
                for name, copy in copies.items():
                    archive.writestr(name, copy)
        for ledger in ledgers:
            ledger.log_files(f"report · {study.name}", tags, files)
    return results
