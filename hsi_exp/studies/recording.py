"""record.json and source/: what it takes to run cells again, and to tell what has changed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from hsi_exp.config.folders import COPIES
from hsi_exp.evaluation.cell import Cell, OwnFile
from hsi_exp.evaluation.result import Result
from hsi_exp.runtime.files import atomic, read_stamped_json, write_stamped_json
from hsi_exp.runtime.identity import package_digests

FORMAT_VERSION = 1
RECORD_FILE = "record.json"
_OF_A_RESULT = ("seed", "confusion", "files", "error")


@dataclass
class Recorded:
    """A cell as it ran. Earlier releases recorded neither files nor copies."""

    cell: Cell
    #: The digest of each of this package's files.
    package_files: dict[str, str] = field(default_factory=dict)
    #: Where the copies of the user's files are, in words.
    copies: str = ""


def write_record(folder: Path, cells: Iterable[Cell], study: str = "") -> None:
    """The copies come first, so that a record never names one that is missing."""
    cells = list(cells)
    for name, file in {n: f for cell in cells for n, f in cell.own_files.items()}.items():
        with atomic(folder / COPIES / name) as scratch:
            scratch.write_bytes(file.copy)
    described = [
        cell.description()
        | {
            "own_files": {name: [file.path, file.digest] for name, file in cell.own_files.items()},
            "results": [
                {key: getattr(result, key) for key in _OF_A_RESULT}
                for _, result in sorted(cell.results.items())
            ],
        }
        for cell in cells
    ]
    content = {"command": cells[0].tags["command"], "study": study, "cells": described}
    package = {"package_files": package_digests()}
    write_stamped_json(folder / RECORD_FILE, FORMAT_VERSION, {**content, **package})


def read_record(folder: Path, copies: str = "") -> tuple[str, dict[str, Recorded]]:
    """The study's name, if it is one, and the cells by key. Both are empty without a record."""
    if not (folder / RECORD_FILE).is_file():
        return "", {}
    content, cells = read_stamped_json(folder / RECORD_FILE, FORMAT_VERSION), {}
    for described in content["cells"]:
        described["own_files"] = {n: OwnFile(*file) for n, file in described["own_files"].items()}
        described["results"] = {result["seed"]: Result(**result) for result in described["results"]}
        cell = Cell(**described)
        cells[cell.key] = Recorded(cell, content["package_files"], copies or str(folder / COPIES))
    return content["study"], cells
