"""Class ids and names from a table's column or a layer's attribute."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.delimited import MISSING
from hsi_exp.loading.common.naming import LABEL_NAMES, names_ids, plain
from hsi_exp.loading.common.raster import Raster


@dataclass
class Classes:
    """`ids` has one for each row or feature, and NaN for one without a class."""

    ids: np.ndarray
    names: dict[int, str] = field(default_factory=dict)
    numbered_here: bool = False
    notes: list[str] = field(default_factory=list)

    def raster(self, path: Path, ids: np.ndarray) -> Raster:
        raster = Raster.of_array(path, ids)
        raster.class_names, raster.numbered_here = self.names, self.numbered_here
        raster.notes, raster.zero_is_class = list(self.notes), True
        return raster


def read_classes(path: Path, columns: Mapping[str, Sequence[str]], chosen: str) -> Classes:
    """The classes in the column `chosen`. A matching column may supply their ids or names.

    Names without ids are numbered from 1, in alphabetical order.
    """
    cells = ["" if cell.lower() in MISSING else cell for cell in columns[chosen]]
    twins = {
        name: own for name, own in columns.items() if name != chosen and _pairs_with(cells, own)
    }
    if (ids := _numbers(cells)) is not None:
        texts = [name for name, own in twins.items() if _numbers(own) is None]
        texts = [name for name in texts if plain(name) in LABEL_NAMES or "name" in plain(name)]
        if not texts or (ids[np.isfinite(ids)] % 1).any():
            return Classes(ids)
        names = {
            int(i): name for i, name in zip(ids, twins[texts[0]], strict=True) if np.isfinite(i)
        }
        return Classes(ids, names, notes=[f"Took the classes' names from {texts[0]}."])
    _refuse_near_twins(path, set(cells))
    repeats = len(set(cells)) < len(cells)  # Otherwise a serial number would pair with them too.
    for name, own in twins.items():
        numbers = _numbers([value if cell else "" for cell, value in zip(cells, own, strict=True)])
        is_id = names_ids(name) and (repeats or plain(name) in LABEL_NAMES)
        if is_id and numbers is not None and not (numbers[np.isfinite(numbers)] % 1).any():
            names = {int(i): cell for i, cell in zip(numbers, cells, strict=True) if cell}
            return Classes(numbers, names, notes=[f"Took the classes' ids from {name}."])
    number_of = {name: number for number, name in enumerate(sorted(set(cells) - {""}), 1)}
    ids = np.array([number_of.get(cell, np.nan) for cell in cells], float)
    return Classes(ids, {number: name for name, number in number_of.items()}, numbered_here=True)


def _numbers(cells: Sequence[str]) -> np.ndarray | None:
    try:
        return np.array([np.nan if cell.lower() in MISSING else float(cell) for cell in cells])
    except ValueError:
        return None


def _pairs_with(cells: Sequence[str], others: Sequence[str]) -> bool:
    pairs = {(cell, other) for cell, other in zip(cells, others, strict=True) if cell}
    seconds = {other for _, other in pairs}
    whole = not any(other.lower() in MISSING for other in seconds)
    return whole and len(pairs) == len({cell for cell, _ in pairs}) == len(seconds)


def _refuse_near_twins(path: Path, names: set[str]) -> None:
    by_case: dict[str, str] = {}
    for name in sorted(names):
        if by_case.setdefault(name.casefold(), name) != name:
            raise UserError(
                f"{path} has the labels '{by_case[name.casefold()]}' and '{name}'. "
                "Spell them alike if they are one class, and more differently if not."
            )
