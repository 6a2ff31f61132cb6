"""Class ids and names from a table's column or a layer's attribute."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.delimited import MISSING
from hsi_exp.loading.common.naming import LABEL_NAMES, names_ids, plain
from hsi_exp.loading.common.raster import Raster

LARGEST_ID = 2**31 - 1
CODES_NOTE = "The codes in {} cannot serve as ids: numbered them, and kept them as the names."
_PADDED = re.compile(r"0\d+")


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


def read_classes(
    path: Path, columns: Mapping[str, Sequence[str]], chosen: str, is_text: bool = False
) -> Classes:
    """The classes in the column `chosen`. A matching column may supply their ids or names.

    Names without ids are numbered from 1, in alphabetical order. So are codes that cannot be ids.
    Fractions are such codes if they repeat or the column `is_text`, and measurements otherwise.
    """
    cells = ["" if cell.lower() in MISSING else cell for cell in columns[chosen]]
    twins = {
        name: own for name, own in columns.items() if name != chosen and _pairs_with(cells, own)
    }
    ids = _numbers(cells)
    if ids is not None and not is_text and _are_measurements(cells, ids):
        return Classes(ids)
    if ids is not None and _serve_as_ids(cells, ids):
        texts = [name for name, own in twins.items() if _numbers(own) is None]
        texts = [name for name in texts if plain(name) in LABEL_NAMES or "name" in plain(name)]
        if not texts:
            return Classes(ids, {int(cell): cell for cell in cells if _PADDED.fullmatch(cell)})
        names = {
            int(i): name for i, name in zip(ids, twins[texts[0]], strict=True) if np.isfinite(i)
        }
        return Classes(ids, names, notes=[f"Took the classes' names from {texts[0]}."])
    notes = [] if ids is None else [CODES_NOTE.format(path.name)]
    _refuse_near_twins(path, set(cells))
    repeats = len(set(cells)) < len(cells)  # Otherwise a serial number would pair with them too.
    for name, own in twins.items():
        numbers = _numbers([value if cell else "" for cell, value in zip(cells, own, strict=True)])
        is_id = names_ids(name) and (repeats or plain(name) in LABEL_NAMES)
        if is_id and numbers is not None and _serve_as_ids(own, numbers):
            names = {int(i): cell for i, cell in zip(numbers, cells, strict=True) if cell}
            return Classes(numbers, names, notes=[f"Took the classes' ids from {name}."])
    number_of = {name: number for number, name in enumerate(sorted(set(cells) - {""}), 1)}
    ids = np.array([number_of.get(cell, np.nan) for cell in cells], float)
    names = {number: name for name, number in number_of.items()}
    return Classes(ids, names, numbered_here=True, notes=notes)


def lookalikes(names: Iterable[str]) -> list[str]:
    """A note on each set of names that differ only in marks, spaces, accents or a plural s."""
    alike: dict[str, list[str]] = {}
    for name in sorted(set(names)):
        bare = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))
        if bare and not bare.isdigit():
            alike.setdefault(re.sub(r"(?<=\w{3})s+$", "", bare), []).append(f"'{name}'")
    return [
        f"{' and '.join(own)} are separate classes. If they are one, spell them alike."
        for own in alike.values()
        if len(own) > 1
    ]


def _are_measurements(cells: Sequence[str], numbers: np.ndarray) -> bool:
    present = numbers[np.isfinite(numbers)]
    repeat = len(np.unique(present)) <= len(present) / 2
    return bool((present % 1).any()) and not repeat and not any(map(_PADDED.fullmatch, cells))


def _serve_as_ids(cells: Sequence[str], numbers: np.ndarray) -> bool:
    """Whether they are whole and small enough, and no two differ only in leading zeros."""
    known = np.isfinite(numbers)
    spellings = {
        (number, cell if _PADDED.fullmatch(cell) else "")
        for number, cell in zip(numbers[known], compress(cells, known), strict=True)
    }
    fit = (numbers[known] % 1 == 0) & (np.abs(numbers[known]) <= LARGEST_ID)
    return bool(fit.all()) and len(spellings) == len(np.unique(numbers[known]))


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
