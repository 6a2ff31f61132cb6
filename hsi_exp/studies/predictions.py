"""Read back which test pixels each method got right, for McNemar's test."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import yaml

from hsi_exp.config.building import build
from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.hits import Hits
from hsi_exp.evaluation.result import PREDICTIONS_FILE
from hsi_exp.old_names import present_name
from hsi_exp.runtime.files import shipped_folder
from hsi_exp.runtime.notes import note

#: Given a cell and a seed, it lends a folder that holds that repeat's predictions.
Fetch = Callable[[Cell, int], AbstractContextManager[Path]]


def read_hits(cells: Iterable[Cell], fetch: Fetch) -> None:
    """Set the `hits` of each cell that shares a fixed split with another."""
    groups: dict[str, list[Cell]] = {}
    for cell in cells:
        if "fixed_split" in cell.tags and cell.finished:
            groups.setdefault(repr(cell.pixels), []).append(cell)
    for group in groups.values():
        if len(group) > 1:
            _read_group(group, fetch)


def _read_group(group: list[Cell], fetch: Fetch) -> None:
    stored = {}
    for cell in group:
        try:
            with (
                fetch(cell, cell.finished[0].seed) as folder,
                np.load(folder / PREDICTIONS_FILE) as archive,
            ):
                stored[cell] = dict(archive)
        except (UserError, OSError, ValueError, EOFError, BadZipFile) as error:
            note(
                f"McNemar's test leaves out {cell.name}, whose predictions are unreadable: {error}"
            )
    read_again = cache(partial(_labels_from_config, group[0]))

    def label_maps() -> Iterator[np.ndarray]:
        """Version 1 of the predictions holds no labels, so other sources follow."""
        yield from (arrays["labels"] for arrays in stored.values() if "labels" in arrays)
        yield from (cell.repeats[0].scene.labels for cell in group if cell.repeats)
        yield from (cell.preview["labels"] for cell in group if cell.preview)
        yield from read_again()

    for cell, arrays in stored.items():
        cell.hits = Hits.of(cell.finished[0], arrays, cell.class_ids, label_maps())


def _labels_from_config(cell: Cell) -> list[np.ndarray]:
    """The scene's labels, if this package's own loaders can still read them."""
    config = yaml.safe_load(cell.config)
    if all(_is_shipped(group, config[group]) for group in ("dataset", "split")):
        with suppress(UserError):
            scene = build("split", config["split"]).prepare(build("dataset", config["dataset"]))
            return [scene.labels]
    return []


def _is_shipped(group: str, node: dict[str, object]) -> bool:
    """A stored config names code, and a report must run none but ours."""
    files = (shipped_folder("conf") / group).glob("*.yaml")
    targets = [read_yaml(path).get("_target_", "") for path in files]
    return present_name(str(node.get("_target_"))) in targets and repr(node).count("_target_") == 1
