"""Tables as papers print them: which values are bold, and the pixel counts of each class."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from hsi_exp.config.entries import Entry
from hsi_exp.reporting.booktabs import Table

_HIGHEST, _LOWEST = 1, -1
_SCORES = dict.fromkeys(("OA %", "AA %", "Kappa", "Macro F1 %", "OA there %"), _HIGHEST)
_BOLD_NOTE = "The best measured value is in bold."
_UNRANKED_NOTE = "Nothing is in bold, because the runs had different pixels."
_COUNTS_NOTE = "Train and Test count pixels, as a mean where the repeats differ."
_NO_COUNTS_NOTE = (
    "These runs were stored without their training pixels by class: force=true records them."
)

Place = tuple[int, int]
Contest = tuple[Iterable[Place], int]


def scores(rows: list[list[str]], fair: bool) -> Table:
    """A row for each method. Published figures have columns of their own, which are not ranked."""
    best = _SCORES | {"Seconds": _LOWEST}
    signs = {column: best[title] for column, title in enumerate(rows[0]) if title in best}
    return _by_column(rows, signs, fair)


def accuracies(rows: list[list[str]], fair: bool, lowest_last: int = 0) -> Table:
    """Columns of OA, and then `lowest_last` in which less is better."""
    count = len(rows[0])
    signs = {c: _HIGHEST if c < count - lowest_last else _LOWEST for c in range(1, count)}
    return _by_column(rows, signs, fair)


def ranks(rows: list[list[str]], fair: bool, methods: int) -> Table:
    """Each method's mean rank, above the rows of a test."""
    bold, note = _ranked(rows, [([(row + 1, 1) for row in range(methods)], _LOWEST)], fair)
    return Table(rows, bold, totals=len(rows) - 1 - methods, note=note)


def classes(rows: list[list[str]], group: list[Entry], fair: bool) -> Table:
    """The rows of `class_rows`, with each class's number and its training and test pixels."""
    ids = group[0].cell.class_ids
    results = {r.seed: r for entry in group for r in entry.cell.finished}
    counted = {r.seed: r for entry in group for r in entry.cell.finished if r.train_by_class}
    # The mean of only some repeats would pass for that of all.
    known = counted.keys() == results.keys()
    train = _means([r.train_by_class for r in counted.values()]) if known else ["–"] * len(ids)
    test = _means([r.by_class["n_test"].tolist() for r in results.values()])
    leading = [
        ["No.", rows[0][0], "Train", "Test"],
        *map(list, zip(map(str, ids), group[0].cell.class_names, train, test, strict=True)),
        *(["", row[0], "", ""] for row in rows[1 + len(ids) :]),
    ]
    rows = [[*first, *row[1:]] for first, row in zip(leading, rows, strict=True)]
    measured: list[int] = []
    attached: list[int] = []
    for entry in group:
        measured.append(column := 4 + len(measured) + len(attached))
        attached += [column + 1, column + 2] if entry.published else []
    contests: list[Contest] = [
        ([(row, column) for column in measured], _LOWEST if row == len(rows) - 1 else _HIGHEST)
        for row in range(1, len(rows))
    ]
    bold, note = _ranked(rows, contests, fair)
    note = " ".join(filter(None, (_COUNTS_NOTE, "" if known else _NO_COUNTS_NOTE, note)))
    totals = len(rows) - 1 - len(ids)
    return Table(rows, bold, keys=2, totals=totals, attached=attached, note=note)


def _means(counts: Sequence[Sequence[float]]) -> list[str]:
    return [f"{mean:,.1f}".removesuffix(".0") for mean in np.mean(counts, axis=0)]


def _by_column(rows: list[list[str]], signs: dict[int, int], fair: bool) -> Table:
    contests: list[Contest] = [
        ([(row, column) for row in range(1, len(rows))], sign) for column, sign in signs.items()
    ]
    bold, note = _ranked(rows, contests, fair)
    return Table(rows, bold, note=note)


def _ranked(rows: list[list[str]], contests: list[Contest], fair: bool) -> tuple[set[Place], str]:
    """The winners and a note. Values that print alike tie, and a tie of all has no winner."""
    if not fair:
        return set(), _UNRANKED_NOTE
    bold = set()
    for places, sign in contests:
        found = {(r, c): re.match(r"-?\d+(\.\d+)?", rows[r][c]) for r, c in places}
        values = {place: sign * float(match[0]) for place, match in found.items() if match}
        if len(set(values.values())) > 1:
            bold |= {place for place, value in values.items() if value == max(values.values())}
    return bold, _BOLD_NOTE if bold else ""
