"""Rows of text as CSV, Markdown and LaTeX, in which users' text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Sequence[Any]]

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "−": "$-$",
    "·": r"$\cdot$",
    "–": "--",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "×": r"$\times$",
    "†": r"\dag{}",
    "\n": " ",
} | {symbol: f"\\{symbol}" for symbol in "&%$#_{}"}
# Greek letters. LaTeX has no command for those that look like Latin ones.
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _LATEX[_letter] = f"$\\{_name.title() if _letter.isupper() else _name.lower()}$"
_PLAIN_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?")


def as_csv(rows: Rows) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""

    def safe(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky and not _PLAIN_NUMBER.fullmatch(cell) else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([safe(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def records_as_csv(records: Sequence[Mapping[str, Any]]) -> str:
    columns = list(dict.fromkeys(key for record in records for key in record))
    return as_csv([columns, *([record.get(key) for key in columns] for record in records)])


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~#]", lambda match: f"\\{match[0]}", text).replace("\n", " ")


def as_markdown(rows: Rows) -> str:
    lines = ["| " + " | ".join(markdown_text(str(cell)) for cell in row) + " |" for row in rows]
    lines.insert(1, "|---|" + "---:|" * (len(rows[0]) - 1))
    return "\n".join(lines) + "\n"


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def as_latex(rows: Rows, caption: str, note: str = "") -> str:
    """A table that needs no package."""
    lines = [" & ".join(latex_text(str(cell)) for cell in row) + r" \\" for row in rows]
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex_text(caption)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
            r"\hline",
            lines[0],
            r"\hline",
            *lines[1:],
            r"\hline",
            r"\end{tabular}",
            *([rf"\par\smallskip{{\footnotesize {latex_text(note)}\par}}"] if note else []),
            "\\end{table}\n",
        ]
    )
