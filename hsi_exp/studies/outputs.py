"""A command's output folder, which may hold the files of earlier commands and the user's own."""

import shutil
from pathlib import Path

from hsi_exp.errors import UserError
from hsi_exp.evaluation.result import RESULT_FILE
from hsi_exp.runtime.files import atomic
from hsi_exp.runtime.notes import note
from hsi_exp.studies.records import ERROR_FILE, MAP_FILE, TRIALS_FILE


def note_earlier_repeats(output: Path, pattern: str, written: list[Path]) -> None:
    if others := {path.parent for path in output.glob(f"{pattern}/{RESULT_FILE}")} - set(written):
        names = ", ".join(sorted(str(path.relative_to(output)) for path in others))
        note(f"An earlier command wrote {names} in {output}")


def refuse_mixed_output(output: Path, sign: str, other: str) -> None:
    """One kind of command's files would pass for the other's."""
    if (output / sign).is_file() and "format_version" in (output / sign).read_text(
        "utf-8", "replace"
    ):
        raise UserError(f"{output} holds the files of {other}. Choose another output folder.")


def copy_repeat(files: Path, output: Path, seed: int) -> None:
    """File by file, so that anything else the user keeps in that folder stays."""
    # Files of an earlier run must not pass for those of this one.
    for name in (MAP_FILE, TRIALS_FILE, ERROR_FILE):
        (output / f"seed-{seed}" / name).unlink(missing_ok=True)
    for source in files.rglob("*"):
        if source.is_file():
            with atomic(output / f"seed-{seed}" / source.relative_to(files)) as scratch:
                shutil.copyfile(source, scratch)
