"""Tables of spectra: a row for each sample, and a column of labels."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsi_exp.data.readers.delimited import (
    MISSING,
    decimal_mark,
    looks_numeric,
    parse_number,
    read_cells,
)
from hsi_exp.data.readers.raster import Raster
from hsi_exp.errors import UserError, unknown

LABEL_NAMES = (
    *("label", "labels", "class", "classes", "class_id", "class_name", "classname", "category"),
    *("target", "gt", "landcover", "land_cover", "species", "classe", "klasse"),
)
_NOT_BANDS = re.compile(
    r"unnamed.*|f?id|.*_id|index|no\.?|sample|x|y|row|col|column|lat\w*|lon\w*|easting|northing"
)
_SUMMARY_ROWS = ("total", "sum", "mean", "average")
_MOST_GUESSED_CLASSES = 64

#: Spectra as an n x 1 image without positions, and its labels if there are any.
Table = tuple[Raster, Raster | None]


@dataclass(frozen=True)
class TextTable:
    """A file that is read only once the user's options are known."""

    path: Path

    def read(
        self, label_column: int | str | None, decimal: str | None, encoding: str | None
    ) -> Table:
        cells = read_cells(self.path, encoding)
        has_heading = _has_heading(cells.rows, label_column)
        heading = cells.rows[0] if has_heading else None
        kept = [n for n, row in enumerate(cells.rows) if row != heading]  # Joined files repeat it.
        notes = []
        firsts = [cells.rows[n][0].lower().rstrip(":") for n in kept]
        if len(kept) > 1 and firsts[-1] in _SUMMARY_ROWS and firsts[-1] not in firsts[:-1]:
            notes.append(f"Left out line {cells.lines[kept.pop()]}, which sums up the others.")
        if not kept:
            raise UserError(f"{self.path} has a heading and no rows.")
        columns = list(zip(*(cells.rows[n] for n in kept), strict=True))
        texts = [c for c, column in enumerate(columns) if _is_text(column)]
        numbers = {cell for c, column in enumerate(columns) if c not in texts for cell in column}
        mark = decimal_mark(cells, set(filter(looks_numeric, numbers)), decimal)
        names = [re.sub(r"[\s-]+", "_", name.lower()) for name in heading or ()]
        label = _named_column(label_column, names, len(columns))
        aside = [c for c, name in enumerate(names) if _NOT_BANDS.fullmatch(name) and c != label]
        if label != 0 and 0 not in aside and (names[:1] == [""] or _counts_rows(columns[0])):
            aside.append(0)
        if label is None and (candidates := [c for c in texts if c not in aside]):
            if len(candidates) > 1:
                listed = ", ".join(heading[c] if heading else str(c + 1) for c in candidates)
                raise UserError(
                    f"{self.path} has several text columns: {listed}. Set dataset.label_column."
                )
            label = candidates[0]
        if label is None and names.count("y") == 1 and "x" not in names:
            aside.remove(label := names.index("y"))

        def parsed(column: int) -> list[float]:
            values: list[float] = []
            try:
                values.extend(parse_number(cell, mark) for cell in columns[column])
            except ValueError:
                raise UserError(
                    f"{self.path}, line {cells.lines[kept[len(values)]]}, column {column + 1}: "
                    f"{columns[column][len(values)]!r} is not a number. Correct or empty it."
                ) from None
            return values

        bands = [c for c in range(len(columns)) if c not in (*texts, *aside, label)]
        if not bands:
            raise UserError(f"{self.path} has no columns of numbers. Is it a table of spectra?")
        matrix = np.array([parsed(column) for column in bands]).T
        if label is None and (guess := guess_label_column(matrix)) is not None:
            label, matrix = bands.pop(guess), np.delete(matrix, guess, axis=1)
            notes.append(
                f"Took column {label + 1} as the labels; dataset.label_column changes that."
            )
        if ignored := sorted({*texts, *aside} - {label}):
            listed = ", ".join((heading and heading[c]) or str(c + 1) for c in ignored)
            notes.append(f"Left out the columns that are not bands: {listed}.")
        spectra = as_spectra(self.path, matrix, notes)
        if heading:
            spectra.wavelengths = _wavelengths([heading[column] for column in bands])
        if label is None:
            return spectra, None
        if label in texts:
            return spectra, _text_labels(self.path, columns[label])
        return spectra, Raster.of_array(self.path, np.array(parsed(label))[:, None])

    def as_map(self, encoding: str | None) -> Raster:
        """A grid of class ids, or one column of labels."""
        rows = read_cells(self.path, encoding).rows
        rows = rows[rows[0][0].lower() in LABEL_NAMES :]
        if len(rows[0]) == 1 and _is_text(column := tuple(row[0] for row in rows)):
            return _text_labels(self.path, column)
        return Raster.of_array(
            self.path, np.array([[parse_number(c, ".") for c in r] for r in rows])
        )


def as_spectra(path: Path, matrix: np.ndarray, notes: list[str]) -> Raster:
    raster = Raster.of_array(path, matrix[:, None, :])
    raster.has_positions, raster.notes = False, notes
    return raster


def matrix_table(path: Path, matrix: np.ndarray, label_column: int | str | None) -> Table | None:
    """None if no column is named, and none looks like labels."""
    column, notes = _named_column(label_column, [], matrix.shape[1]), []
    if column is None:
        if (column := guess_label_column(matrix)) is None:
            return None
        notes.append(
            f"Read it as a table of spectra, with the labels in column {column + 1}; "
            "dataset.label_column changes that."
        )
    labels = Raster.of_array(path, matrix[:, [column]])
    return as_spectra(path, np.delete(matrix, column, axis=1), notes), labels


def guess_label_column(matrix: np.ndarray) -> int | None:
    """The first or the last, if just one has a few whole numbers and the bands are unlike it."""

    def distinct(values: np.ndarray) -> float:
        values = values[np.isfinite(values)]
        return len(np.unique(values)) if (values == np.round(values)).all() else np.inf

    if matrix.shape[1] < 2:
        return None
    ends = {column: distinct(matrix[:, column]) for column in (0, matrix.shape[1] - 1)}
    few = [
        c for c, count in ends.items() if 2 <= count <= min(_MOST_GUESSED_CLASSES, len(matrix) / 2)
    ]
    if len(few) != 1:
        return None
    others = distinct(np.delete(matrix[:2000], few[0], axis=1))
    return few[0] if others > min(_MOST_GUESSED_CLASSES, matrix.size / 4) else None


def _named_column(given: int | str | None, names: list[str], width: int) -> int | None:
    if given is None:
        return next((names.index(name) for name in LABEL_NAMES if name in names), None)
    if (name := re.sub(r"[\s-]+", "_", str(given).lower())) in names:
        return names.index(name)
    if not isinstance(given, int):
        raise unknown("column", given, names)
    if not 1 <= abs(given) <= width:
        raise UserError(f"dataset.label_column must be from 1 to {width}, or -1 for the last.")
    return given - 1 if given > 0 else width + given


def _counts_rows(column: tuple[str, ...]) -> bool:
    counts = (tuple(map(str, range(first, first + len(column)))) for first in (0, 1))
    return len(column) > 3 and column in counts


def _is_text(column: tuple[str, ...]) -> bool:
    present = [cell for cell in column if cell.lower() not in MISSING]
    return 2 * sum(map(looks_numeric, present)) < len(present)


def _has_heading(rows: list[list[str]], label_column: int | str | None) -> bool:
    """Text above numbers, a known name, or rising wavelengths beside a label of no other row."""
    first, columns = rows[0], list(zip(*rows[1:], strict=True))
    if not columns or any(
        cell.lower() in (*LABEL_NAMES, str(label_column).lower())
        for cell in first
        if not looks_numeric(cell)
    ):
        return True
    texts = [_is_text(column) for column in columns]
    above_numbers = [cell for cell, text in zip(first, texts, strict=True) if not text]
    words = [
        cell for cell in above_numbers if not looks_numeric(cell) and cell.lower() not in MISSING
    ]
    if 2 * len(words) > len(above_numbers):
        return True
    rising = _wavelengths([cell for cell in above_numbers if looks_numeric(cell)], 0) is not None
    stranger = any(
        t and cell not in column for cell, t, column in zip(first, texts, columns, strict=True)
    )
    return rising and (stranger or bool(words))


def _wavelengths(headings: list[str], least: float = 300) -> np.ndarray | None:
    """From headings such as 450.5, "450,5 nm" or X450.5, if nearly all of them rise."""
    found = [
        re.fullmatch(r"\D*?(\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?)\s*(?:nm|[uµ]m)?\)?", text)
        for text in headings
    ]
    values = np.array([float(match[1].replace(",", ".")) for match in found if match])
    if len(values) < max(2, len(headings)) or np.mean(np.diff(values) > 0) < 0.9:
        return None
    return values if values.min() >= least or (values % 1).any() else None


def _text_labels(path: Path, column: tuple[str, ...]) -> Raster:
    """Ids from 1, in the alphabetical order of the names."""
    names = sorted({cell for cell in column if cell.lower() not in MISSING})
    by_case: dict[str, str] = {}
    for name in names:
        if by_case.setdefault(name.casefold(), name) != name:
            raise UserError(
                f"{path} has the labels '{by_case[name.casefold()]}' and '{name}'. "
                "Spell them alike if they are one class, and more differently if not."
            )
    ids = {name: number for number, name in enumerate(names, 1)}
    labels = Raster.of_array(path, np.array([[ids.get(cell, np.nan)] for cell in column]))
    labels.class_names = {number: name for name, number in ids.items()}
    return labels
