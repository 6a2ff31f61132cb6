"""Tables of spectra: a row for each sample, and a column of labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.common.classes import Classes, read_classes
from hsi_exp.loading.common.delimited import (
    MISSING,
    Cells,
    decimal_mark,
    looks_numeric,
    parse_number,
    read_cells,
    read_sheet,
    without_units,
)
from hsi_exp.loading.common.naming import (
    LABEL_NAMES,
    band_like,
    is_bookkeeping,
    numbered_bands,
    plain,
    usual_label,
)
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster

#: Never bands, even with dataset.band_columns=numeric.
_NOT_BANDS = re.compile(
    r"unnamed.*|f?id|.*_id|index|no\.?|sample|x|y|row|col|column|lat\w*|lon\w*|easting|northing"
)
_SUMMARY_ROWS = ("total", "sum", "mean", "average")
_MOST_GUESSED_CLASSES = 64
_CODE = re.compile(r"\d+(\.\d+)*[a-z]?")
_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d?)([.,' ’])(\d{3})(?!\d)([.,]\d)?")

#: Spectra as an n x 1 image without positions, and its labels if there are any.
Table = tuple[Raster, Raster | None]


@dataclass(frozen=True)
class TextTable:
    """A text file or a workbook, which is read only once the user's options are known."""

    path: Path
    workbook: bool = False

    def cells(self, encoding: str | None, sheet: str | None = None) -> Cells:
        return read_sheet(self.path, sheet) if self.workbook else read_cells(self.path, encoding)

    def read(self, options: ReadOptions, labelled: bool = True) -> Table:
        """Unless it must be `labelled`, a table may have several columns of text and name none."""
        table = _Columns(self.cells(options.encoding, options.image_key), options)
        label, notes = table.label_column(labelled), table.notes
        bands = [c for c in table.numeric if c != label and c not in table.aside]
        if label is None and bands:
            guess = guess_label_column(np.transpose([table.parsed(c) for c in bands]))
            if guess is not None and not (table.heading and band_like(table.titles)[bands[guess]]):
                label = bands.pop(guess)
                notes.append(
                    f"Took column {label + 1} as the labels; dataset.label_column changes that."
                )
        classes = None if label is None else table.classes(label)
        if labelled and classes and (blank := np.count_nonzero(np.isnan(classes.ids))):
            classes.notes.append(f"{blank:,} of the {len(classes.ids):,} rows have no class.")
        bands = table.band_columns(bands, label, classes)
        if ignored := [title for c, title in enumerate(table.titles) if c not in (*bands, label)]:
            notes.append(
                f"Left out the columns that are not bands: {', '.join(ignored)}. "
                "dataset.band_columns changes that."
            )
        spectra = as_spectra(self.path, np.transpose([table.parsed(c) for c in bands]), notes)
        spectra.columns = dict(zip(table.titles, table.columns, strict=True))
        if table.heading:
            spectra.band_names = [table.titles[column] for column in bands]
            spectra.wavelengths = _wavelengths([table.ungrouped[c] for c in bands])
        return spectra, classes.raster(self.path, classes.ids[:, None]) if classes else None

    def as_map(self, cells: Cells) -> Raster:
        """A grid of class ids, or one column of labels."""
        rows = cells.rows
        if len(rows[0]) > 1 and _is_text(rows[0]):
            raise UserError(
                f"{self.path} has the columns {', '.join(rows[0][:12])}. Labels in a table need "
                "lon and lat, x and y, or WKT, and a class; or a grid of ids with no heading."
            )
        if len(rows[0]) == 1:
            column = [row[0] for row in rows[1 if usual_label(rows[0]) else 0 :]]
            classes = read_classes(self.path, {"": column}, "")
            if _is_text(column) or (classes.names and all(map(_CODE.fullmatch, column))):
                return classes.raster(self.path, classes.ids[:, None])
            rows = [[cell] for cell in column]
        return Raster.of_array(
            self.path, np.array([[parse_number(c, ".") for c in r] for r in rows])
        )


class _Columns:
    """A table's columns, without its heading and a last row of totals."""

    def __init__(self, cells: Cells, options: ReadOptions) -> None:
        self.path, self.options = cells.path, options
        self.heading = cells.rows[0] if _has_heading(cells.rows, options.label_column) else None
        self.notes: list[str] = []
        if self.heading:
            cells, self.notes = without_units(cells)
        # Files that were joined repeat their heading.
        kept = [n for n, row in enumerate(cells.rows) if row != self.heading]
        firsts = [cells.rows[n][0].lower().rstrip(":") for n in kept]
        if len(kept) > 1 and firsts[-1] in _SUMMARY_ROWS and firsts[-1] not in firsts[:-1]:
            self.notes.append(f"Left out line {cells.lines[kept.pop()]}, which sums up the others.")
        if not kept:
            raise UserError(f"{self.path} has a heading and no rows.")
        self.lines = [cells.lines[n] for n in kept]
        self.columns = list(zip(*(cells.rows[n] for n in kept), strict=True))
        self.names = [plain(name) for name in self.heading or ()]
        self.titles = [
            (self.heading and self.heading[c]) or str(c + 1) for c in range(len(self.columns))
        ]
        self.ungrouped = _ungrouped(self.titles)
        self.numeric = [c for c, column in enumerate(self.columns) if not _is_text(column)]
        numbers = {cell for c in self.numeric for cell in self.columns[c] if looks_numeric(cell)}
        if (
            label := _named_column(options.label_column, self.names, len(self.columns))
        ) is not None:
            # A code such as 1.1 says nothing of the decimal mark.
            others = {cell for c in self.numeric if c != label for cell in self.columns[c]}
            numbers -= set(filter(_CODE.fullmatch, self.columns[label])) - others
        self.mark = decimal_mark(cells, numbers, options.decimal if cells.delimiter else "point")
        self.aside = {c for c, name in enumerate(self.names) if _NOT_BANDS.fullmatch(name)}
        if options.group_column is not None:
            self.aside |= {
                c
                for c, title in enumerate(self.titles)
                if plain(title) == plain(options.group_column)
            }
        if self.names[:1] == [""] or _counts_rows(self.columns[0]):
            self.aside.add(0)
        self._parsed: dict[int, list[float]] = {}

    def label_column(self, required: bool) -> int | None:
        """The one that is named so, else the only one of text."""
        label = _named_column(self.options.label_column, self.names, len(self.columns))
        if label is not None:
            return label
        texts = [c for c in range(len(self.columns)) if c not in (*self.numeric, *self.aside)]
        if len(texts) > 1 and required:
            listed = ", ".join(self.titles[c] for c in texts)
            raise UserError(
                f"{self.path} has several text columns: {listed}. Set dataset.label_column."
            )
        if texts:
            if required and self.heading:
                title = self.titles[texts[0]]
                self.notes.append(f"Took {title} as the labels; dataset.label_column changes that.")
            return texts[0]
        return (
            self.names.index("y") if self.names.count("y") == 1 and "x" not in self.names else None
        )

    def classes(self, label: int) -> Classes:
        columns: dict[str, Sequence[str]] = dict(zip(self.titles, self.columns, strict=True))
        own = self.columns[label]
        if label in self.numeric and not all(
            _CODE.fullmatch(c) or c.lower() in MISSING for c in own
        ):
            pairs = zip(own, self.parsed(label), strict=True)
            columns[self.titles[label]] = [c if c.isdigit() else str(value) for c, value in pairs]
        else:
            columns[self.titles[label]] = own
        return read_classes(self.path, columns, self.titles[label])

    def band_columns(
        self, numeric: list[int], label: int | None, classes: Classes | None
    ) -> list[int]:
        """Those that the user names; else those with the names of bands; else the likely ones."""
        wanted = self.options.band_columns
        if wanted is not None and wanted != "numeric":
            listed = [wanted] if isinstance(wanted, str | int) else wanted
            chosen = [_named_column(name, self.names, len(self.columns)) for name in listed]
            if label in chosen or not chosen:
                raise UserError("dataset.band_columns must name some columns, and not the labels.")
            return [column for column in chosen if column is not None]
        if not numeric:
            raise UserError(f"{self.path} has no columns of numbers. Is it a table of spectra?")
        if wanted == "numeric":
            return numeric
        titles = [self.ungrouped[c] if self.heading else "" for c in numeric]
        numbered = list(compress(numeric, numbered_bands(titles))) if self.heading else []
        if _wavelengths([self.ungrouped[c] for c in numbered]) is not None:
            return numbered
        likely = list(compress(numeric, band_like(titles))) if self.heading else []
        if len(likely) < 2:
            likely = [
                c for c, title in zip(numeric, titles, strict=True) if not is_bookkeeping(title)
            ]
            if self.heading:
                listed = ", ".join(self.titles[c] for c in likely)
                self.notes.append(f"No column is named like a band: took {listed} as the bands.")
        codes = [c for c in likely if c not in numbered and self._restates(c, classes)]
        return [c for c in likely if c not in codes] or likely or numeric

    def parsed(self, column: int) -> list[float]:
        if column not in self._parsed:
            values: list[float] = []
            try:
                values.extend(parse_number(cell, self.mark) for cell in self.columns[column])
            except ValueError:
                raise UserError(
                    f"{self.path}, line {self.lines[len(values)]}, column {column + 1}: "
                    f"{self.columns[column][len(values)]!r} is not a number. Correct or empty it."
                ) from None
            self._parsed[column] = values
        return self._parsed[column]

    def _restates(self, column: int, classes: Classes | None) -> bool:
        """Whether the column has one value for each class."""
        if classes is None:
            return False
        pairs = [
            (i, v) for i, v in zip(classes.ids, self.columns[column], strict=True) if np.isfinite(i)
        ]
        count = len({class_id for class_id, _ in pairs})
        return len(set(pairs)) == count <= len(pairs) / 2 and len(set(self.columns[column])) > 1


def as_spectra(path: Path, matrix: np.ndarray, notes: list[str]) -> Raster:
    raster = Raster.of_array(path, matrix[:, None, :])
    raster.has_positions, raster.notes = False, notes
    return raster


def matrix_table(path: Path, matrix: np.ndarray, label_column: int | str | None) -> Table | None:
    """A matrix as spectra and labels. None if no label column is named or can be guessed."""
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
    """The first or the last column, if only it holds a few whole numbers, unlike the bands."""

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
    if (name := plain(given)) in names:
        return names.index(name)
    if not isinstance(given, int):
        raise unknown("column", given, names)
    if not 1 <= abs(given) <= width:
        raise UserError(f"dataset.label_column must be from 1 to {width}, or -1 for the last.")
    return given - 1 if given > 0 else width + given


def _counts_rows(column: tuple[str, ...]) -> bool:
    counts = (tuple(map(str, range(first, first + len(column)))) for first in (0, 1))
    return len(column) > 3 and column in counts


def _is_text(column: Sequence[str]) -> bool:
    present = [cell for cell in column if cell.lower() not in MISSING]
    return 2 * sum(map(looks_numeric, present)) < len(present)


def _has_heading(rows: list[list[str]], label_column: int | str | None) -> bool:
    """Whether the first row is a heading: text above numbers, known names, or wavelengths."""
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
    rising = _wavelengths(_ungrouped(list(filter(looks_numeric, above_numbers))), 0) is not None
    stranger = any(
        t and cell not in column for cell, t, column in zip(first, texts, columns, strict=True)
    )
    return rising and (stranger or bool(words))


def _ungrouped(headings: list[str]) -> list[str]:
    """Without thousands separators. 1,610 is 1610 beside 842, and 1.61 beside 0,842."""
    in_hundreds = any(re.search(r"(?<![\d.,])[1-9]\d{2}", heading) for heading in headings)

    def joined(found: re.Match[str]) -> str:
        certain = in_hundreds or found[2] not in ".," or found[4]
        return found[1] + found[3] + (found[4] or "") if certain else found[0]

    return [_THOUSANDS.sub(joined, heading) for heading in headings]


def _wavelengths(headings: list[str], least: float = 300) -> np.ndarray | None:
    """From headings such as 450.5, "450,5 nm" or X450.5. With no `least` value, they must rise."""
    found = [
        re.fullmatch(r"\D*?(\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?)\s*(?:nm|[uµ]m)?\)?", text)
        for text in headings
    ]
    values = np.array([float(match[1].replace(",", ".")) for match in found if match])
    if len(values) < max(2, len(headings)):
        return None
    if not least and np.mean(np.diff(values) > 0) < 0.9:
        return None
    return values if values.min() >= least or (values % 1).any() else None
