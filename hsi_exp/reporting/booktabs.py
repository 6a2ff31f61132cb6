"""A table as LaTeX that fits an article's page: wrapped and split rather than shrunk."""

import itertools
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from hsi_exp.reporting.typesetting import FALLBACK, escaped, paragraph, plain, width, wrapped

# In points. The article class has a text block of 345 by 550.
_TEXT_WIDTH, _TEXT_HEIGHT = 345, 535
_GAP, _RULES = 6, 22
_FONT_SIZES = (9, 8, 7)
_WIDEST_CELLS = (260, 180, 130, 100, 80)
_WIDEST_HEADING_WORD = 64
_BOLD = 1.16
_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]\d+)?( (±|to) [-+]?\d[\d.,]*)?|–|")
# Another font or a narrower column may still need a little shrinking.
_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


@dataclass(frozen=True)
class Table:
    """The first row is the heading."""

    rows: list[list[str]]
    #: The row and column of each cell in bold.
    bold: Collection[tuple[int, int]] = ()
    #: How many leading columns say what a row is. Each piece of a split table repeats them.
    keys: int = 1
    #: How many last rows stand below a rule.
    totals: int = 0
    #: Columns that stay beside the one before them, if there is room.
    attached: Collection[int] = ()
    #: What the reader must know about the bold cells and the added columns.
    note: str = ""


@dataclass(frozen=True)
class _Column:
    cells: list[list[str]]
    width: float
    numeric: bool


def as_floats(table: Table, caption: str, label: str, note: str = "") -> str:
    """One float, or several under one number where a page cannot hold it."""
    size, columns, panels = _layout(table)
    around = 12.0 * _line_count(f"Table 100: {caption} (continued)", 9, 1.1) + 30
    around += 8.4 * _line_count(note, 7)
    room = max(_TEXT_HEIGHT - around, 150)
    pages: list[list[str]] = [[]]
    used = 0.0
    for panel in panels:
        for rows, height in _row_runs([columns[c] for c in panel], size, room):
            if pages[-1] and used + height > room:
                pages.append([])
                used = 0
            pages[-1].append(_tabular(table, columns, panel, rows))
            used += height
    lines = [r"% Needs \usepackage{booktabs,graphicx}.", FALLBACK]
    for number, page in enumerate(pages):
        lines += [r"\begin{table}[!htbp]", r"\centering"]
        if number:
            lines += [r"\addtocounter{table}{-1}"]
            lines += [rf"\caption[]{{{paragraph(caption)} (continued)}}"]
        else:
            lines += [rf"\caption{{{paragraph(caption)}}}", rf"\label{{{label}}}"]
        lines += [rf"\fontsize{{{size}}}{{{1.2 * size:.1f}}}\selectfont"]
        lines += [rf"\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}", *page]
        if note:
            lines += [
                rf"\smallskip\raggedright\fontsize{{7}}{{8.4}}\selectfont {paragraph(note)}\par"
            ]
        lines += [r"\end{table}"]
    return "\n".join(lines) + "\n"


def _line_count(text: str, size: int, scale: float = 1) -> int:
    return len(wrapped(plain(text), _TEXT_WIDTH / scale, size))


def _layout(table: Table) -> tuple[int, list[_Column], list[list[int]]]:
    """The largest font and the least wrapping among those that need the fewest panels."""
    tried = []
    for size, widest in itertools.product(_FONT_SIZES, _WIDEST_CELLS):
        columns = [_column(table, c, size, widest) for c in range(len(table.rows[0]))]
        if panels := _panels(table, [column.width + _GAP for column in columns]):
            tried.append((size, columns, panels))
        if len(panels) == 1:
            break
    return min(tried, key=lambda layout: len(layout[2]))


def _column(table: Table, number: int, size: int, widest: float) -> _Column:
    heading, *texts = (plain(row[number]) for row in table.rows)
    numeric = all(_NUMBER.fullmatch(text.split(" (")[0]) for text in texts)
    cells = [wrapped(text.replace(" ± ", "±"), widest, size) for text in texts]
    body = max(
        (
            width(line, size) * (_BOLD if (row, number) in table.bold else 1)
            for row, lines in enumerate(cells, 1)
            for line in lines
        ),
        default=0,
    )
    word = max((width(word, size) for word in heading.split()), default=0)
    # A long heading gets the room for about four lines.
    needed = max(min(word, _WIDEST_HEADING_WORD), min(width(heading, size) / 3.5, widest))
    lines = wrapped(heading, max(body, needed), size)
    return _Column([lines, *cells], max(body, *(width(line, size) for line in lines)), numeric)


def _panels(table: Table, widths: list[float]) -> list[list[int]]:
    """The columns of each panel, shared out evenly. There are none if a column cannot fit."""
    keys = list(range(table.keys))
    room = _TEXT_WIDTH + _GAP - sum(widths[: table.keys])
    if max(widths[table.keys :], default=0) > room:
        return []
    groups: list[list[int]] = []
    for column in range(table.keys, len(widths)):
        if column in table.attached and sum(widths[c] for c in (*groups[-1], column)) <= room:
            groups[-1].append(column)
        else:
            groups.append([column])

    def filled(most: int) -> list[list[int]]:
        panels: list[list[int]] = [[]]
        for group in groups:
            joined = panels[-1] + group
            if panels[-1] and (len(joined) > most or sum(widths[c] for c in joined) > room):
                panels.append([])
            panels[-1] += group
        return panels

    fewest = len(filled(len(widths)))
    even = map(filled, itertools.count(math.ceil((len(widths) - table.keys) / fewest)))
    return [keys + panel for panel in next(p for p in even if len(p) == fewest)]


def _row_runs(columns: list[_Column], size: int, room: float) -> Iterator[tuple[list[int], float]]:
    """The rows that go on each page, with their height."""
    heights = [
        1.2 * size * max(map(len, row)) for row in zip(*(c.cells for c in columns), strict=True)
    ]
    rows: list[int] = []
    used = empty = heights[0] + _RULES
    for row, height in enumerate(heights[1:], 1):
        if rows and used + height > room:
            yield rows, used
            rows, used = [], empty
        rows.append(row)
        used += height
    yield rows, used


def _tabular(table: Table, columns: list[_Column], panel: list[int], rows: list[int]) -> str:
    sides = {c: "r" if columns[c].numeric else "l" for c in panel}

    def line(row: int) -> str:
        cells = (
            _cell(columns[c].cells[row], sides[c], row == 0, (row, c) in table.bold) for c in panel
        )
        rule = "\\midrule\n" if row in (*rows[:1], len(table.rows) - table.totals) else ""
        return rule + " & ".join(cells) + r" \\"

    begin = rf"\begin{{tabular}}{{@{{}}{''.join(sides.values())}@{{}}}}"
    body = [r"\toprule", *map(line, (0, *rows)), r"\bottomrule"]
    return "\n".join([r"\smallskip", _FIT, begin, *body, r"\end{tabular}}\par"])


def _cell(lines: list[str], side: str, heading: bool, bold: bool) -> str:
    if side == "r" and not heading:
        lines = [re.sub(r"(?<!e)-(?=\d)", "−", line) for line in lines]
    texts = [rf"\textbf{{{escaped(line)}}}" if bold else escaped(line) for line in lines]
    if len(texts) == 1:
        return texts[0]
    stacked = r"\\".join(texts)
    return (
        rf"\begin{{tabular}}[{'b' if heading else 't'}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
    )
