"""Delimited text as spreadsheets and people save it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError, check_choice
from hsi_exp.runtime.files import read_text
from hsi_exp.runtime.limits import require_memory

_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
MISSING = frozenset(("", "na", "n/a", "nan", "null", "-", "?", *_SHEET_ERRORS))
_BYTES_PER_TEXT_BYTE = 30
_NUMBER = re.compile(r"[-+−]?([0-9][0-9.,' ’]*|[.,][0-9]+)(e[-+]?[0-9]+)?|[-+]?inf", re.I)
_GROUPED = re.compile(r"[-+−]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_ABOUT_BANDS = re.compile(r"\W*(units?|(?-i:[nuµμ]m)|fwhm|wave ?lengths?\b.*)\W*", re.I)


@dataclass(frozen=True)
class Cells:
    """Trimmed rows of one width, and the line of the file that each is on."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    delimiter: str


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def without_units(cells: Cells) -> tuple[Cells, list[str]]:
    """A table without the rows of units or wavelengths right below its heading, and notes."""
    notes = []
    while len(cells.rows) > 2 and _holds_units(cells.rows[1], cells.rows[2:]):
        notes.append(f"Left out line {cells.lines[1]}, which describes the columns.")
        rows, lines = cells.rows[:1] + cells.rows[2:], cells.lines[:1] + cells.lines[2:]
        cells = replace(cells, rows=rows, lines=lines)
    return cells, notes


def _holds_units(row: list[str], below: list[list[str]]) -> bool:
    for c, cell in enumerate(row):
        if _ABOUT_BANDS.fullmatch(cell) and all(other[c] != cell for other in below):
            return True
    last = below[-20:]
    numeric = [c for c in range(len(row)) if 2 * sum(looks_numeric(r[c]) for r in last) > len(last)]
    texts = [c for c, cell in enumerate(row) if c not in numeric and cell.lower() not in MISSING]
    if any(other[c] == row[c] for c in texts for other in below):
        return False
    stated = [row[c] for c in numeric if row[c].lower() not in MISSING and row[c] != "1"]
    if stated:
        return not any(map(looks_numeric, stated))
    return any(row[c] == "-" for c in numeric)


def read_cells(path: Path, encoding: str | None) -> Cells:
    """A text table's cells, without blank rows and columns, comments, or titles above it."""
    require_memory(_BYTES_PER_TEXT_BYTE * path.stat().st_size, f"Reading {path.name}", "Use .npy.")
    text = unicodedata.normalize("NFC", read_text(path, encoding)).replace("\ufeff", "")
    text = re.sub("[\u00a0\u202f]", " ", text).replace("\u200b", "").replace("\0", "")
    hint = re.match(r'"?sep=(.)"?.*', text)
    text = text[hint.end() :] if hint else text
    sample = "\n".join(text.rstrip().split("\n")[-200:])
    delimiter = hint[1] if hint else _delimiter(sample)
    return _tidy(path, _split(text, delimiter), delimiter)


def read_sheet(path: Path, sheet: str | None) -> Cells:
    """The cells of an Excel workbook's only filled sheet, or of the one named."""
    import openpyxl

    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {}
        for page in book.worksheets:
            page.reset_dimensions()  # Some programs store wrong ones.
            rows = [
                ["" if cell is None else str(cell).strip() for cell in row] for row in page.values
            ]
            width = max(map(len, rows), default=0)
            if filled := [
                (n, r + [""] * (width - len(r))) for n, r in enumerate(rows, 1) if any(r)
            ]:
                sheets[str(page.title)] = filled
    if sheet is None and len(sheets) > 1:
        raise UserError(
            f"{path} has the sheets {', '.join(sheets)}. Choose one with dataset.image_key."
        )
    if sheet is not None:
        check_choice(f"sheet of {path.name}", str(sheet), sheets)
    return _tidy(
        path, sheets[str(sheet)] if sheet is not None else next(iter(sheets.values()), []), ""
    )


def _tidy(path: Path, numbered: list[tuple[int, list[str]]], delimiter: str) -> Cells:
    if not numbered:
        raise UserError(f"{path} holds no table.")
    width = Counter(len(row) for _, row in numbered).most_common(1)[0][0]
    filled = np.median([sum(map(bool, row)) for _, row in numbered])
    while sum(map(bool, numbered[0][1])) < min(3, filled - 1 + (filled <= 2)) and len(numbered) > 1:
        del numbered[0]
    for line, row in numbered:
        is_heading = line == numbered[0][0] and len(row) == width - 1
        if any(row[width:]) or (len(row) < width and not is_heading):
            raise UserError(f"{path}, line {line}, has {len(row)} fields; the others have {width}.")
    if len(heading := numbered[0][1]) < width:  # R leaves out the heading of its row names.
        heading.insert(len(heading) if not any(row[-1] for _, row in numbered[1:]) else 0, "")
    used = [c for c in range(width) if any(row[c] for _, row in numbered)]
    rows = [[row[column] for column in used] for _, row in numbered]
    return Cells(path, rows, [line for line, _ in numbered], delimiter)


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    comment = re.compile(f"(?!{'|'.join(map(re.escape, _SHEET_ERRORS))})#", re.I)
    return [(line, row) for line, row in rows if any(row) and not comment.match(row[0])]


def _delimiter(sample: str) -> str:
    """The delimiter of a table. Commas are tried late, since they may be decimal marks."""
    for delimiter in "\t;|, ":
        rows = [row for _, row in _split(sample, delimiter) or [(0, [])]]
        if np.mean([len(row) > 1 for row in rows]) > 0.5:
            return delimiter
    return ","


def decimal_mark(cells: Cells, numbers: set[str], given: str | None) -> str:
    """The mark that the numbers show. Where 1,234 could be either, the user must say."""
    if given is not None:
        check_choice("dataset.decimal", given, ("point", "comma"))
        return "." if given == "point" else ","
    marked = [cell for cell in numbers if "." in cell or "," in cell]
    certain = {
        cell[max(cell.rfind("."), cell.rfind(","))]
        for cell in marked
        if not _GROUPED.fullmatch(cell)
    }
    if len(certain) == 1:
        return certain.pop()
    marks = {mark for cell in marked for mark in ".," if mark in cell}
    plain_points = marks <= {"."} and (cells.delimiter != ";" or not marks)
    if not certain and plain_points:
        return "."
    raise UserError(
        f"{cells.path} has numbers such as {min(marked)} and {max(marked)}, whose decimal mark is "
        "unclear. Set dataset.decimal=point or dataset.decimal=comma."
    )


def parse_number(cell: str, decimal: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is not a number."""
    if cell.lower() in MISSING:
        return np.nan
    group = "," if decimal == "." else r"\."
    bare = re.sub(rf"(?<=\d)[{group}' ’](?=\d{{3}}(?!\d))", "", cell.replace("−", "-"))
    if not looks_numeric(cell) or (decimal == "," and "." in bare):
        raise ValueError(cell)
    return float(bare.replace(decimal, "."))
