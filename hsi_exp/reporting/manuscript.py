"""A report's tables, figures and references as separate files, ready for an article."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from hsi_exp.evaluation.cell import Cell
from hsi_exp.reporting import plates
from hsi_exp.reporting.booktabs import Table, as_floats
from hsi_exp.reporting.content import Element
from hsi_exp.reporting.figures import Picture
from hsi_exp.reporting.owned import replace_files
from hsi_exp.reporting.references import bibliography

_LONGEST_PART_OF_A_NAME = 60


def write_manuscript(folder: Path, elements: list[Element], cells: dict[str, Cell]) -> None:
    files = {"references.bib": bibliography([c for c in cells.values() if c.finished]).encode()}
    several_parts = sum(element.kind == "heading" for element in elements) > 1
    # With maps=false the user wants only the numbers, so confusion matrices are skipped.
    confusions = any(
        c.preview or not re.search("(?m)^maps: false$", c.config) for c in cells.values()
    )
    part = group = ""
    for element in elements:
        if element.kind == "heading" and several_parts:
            part = element.title
        elif element.kind == "subheading":
            group = element.title
        elif element.kind == "table":
            name = _new_name(files, "tables/{}.tex", part, element.title)
            caption = ". ".join(filter(None, (part, element.title)))
            table = element.printed or Table(element.rows)
            note = f"{element.note} {table.note}".strip()
            files[f"tables/{name}.tex"] = as_floats(table, caption, f"tab:{name}", note).encode()
        elif element.kind != "confusions" or confusions:
            for words, picture in _pictures(element, group):
                name = _new_name(files, "figures/{}.pdf", part, *words)
                files |= {f"figures/{name}.pdf": picture.pdf, f"figures/{name}.png": picture.png}
    replace_files(folder, files)


def _pictures(element: Element, group: str) -> Iterator[tuple[tuple[str, ...], Picture]]:
    """Each with the words that name it."""
    if element.kind == "maps":
        yield ("maps", group), plates.map_grid(element.items, element.legend)
        yield ("legend", group), plates.legend_alone(element.legend)
        for caption, png in element.items.items():
            yield ("map", group, element.names.get(caption, caption)), plates.map_alone(png)
    elif element.kind == "confusions":
        names = [name for name, _ in element.legend]
        for method, shares in element.items.items():
            yield ("confusion", group, method), plates.confusion_alone(shares, names)
    elif element.kind == "figures":
        for caption, picture in element.items.items():
            yield (element.title, group if element.detail else "", caption), picture


def _new_name(taken: dict[str, bytes], pattern: str, *words: str) -> str:
    """Lower-case ASCII, digits and hyphens, which are safe in LaTeX and on any file system."""
    texts = (unicodedata.normalize("NFKD", w).encode("ascii", "ignore").decode() for w in words)
    parts = (
        re.sub(r"[^a-z0-9]+", "-", t.lower())[:_LONGEST_PART_OF_A_NAME].strip("-") for t in texts
    )
    name = stem = "-".join(filter(None, parts))[:200] or "untitled"
    number = 1
    while pattern.format(name) in taken:
        number += 1
        name = f"{stem}-{number}"
    return name
