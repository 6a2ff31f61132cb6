"""Write a comparison as one self-contained HTML page, and as CSV, Markdown and LaTeX."""

import base64
from contextlib import suppress
from pathlib import Path

import jinja2

from hsi_exp.config.entries import STUDY_FILE, Study
from hsi_exp.evaluation.cell import Cell
from hsi_exp.reporting import formats
from hsi_exp.reporting.content import Element, report_elements
from hsi_exp.reporting.manuscript import write_manuscript
from hsi_exp.reporting.tables import repeat_records
from hsi_exp.runtime.files import atomic, file_name, write_text

MAPS_FOLDER = "maps"
REPORT_FILES = (
    "report.html",
    "results.csv",
    "tables.csv",
    "tables.md",
    "tables.tex",
    STUDY_FILE,
)


def write_report(folder: Path, study: Study, cells: dict[str, Cell]) -> list[Element]:
    """Returns the report's content."""
    write_text(folder / "results.csv", formats.records_as_csv(repeat_records(study.entries, cells)))
    _write_maps(folder, study, cells)
    study.save(folder)
    elements = list(report_elements(study, cells))
    rows: list[list[str]] = []
    markdown, latex = [f"# {formats.markdown_text(study.title)}\n"], []
    for element in elements:
        if element.kind == "heading":
            markdown.append(f"## {formats.markdown_text(element.title)}\n")
            rows.append([element.title])
        if element.kind == "table":
            rows += [[element.title], *element.rows, []]
            markdown += [
                f"### {formats.markdown_text(element.title)}\n",
                formats.as_markdown(element.rows),
            ]
            if element.note:
                markdown.append(f"{formats.markdown_text(element.note)}\n")
            latex.append(formats.as_latex(element.rows, element.title, element.note))
    write_text(folder / "tables.csv", formats.as_csv(rows))
    write_text(folder / "tables.md", "\n".join(markdown))
    write_text(folder / "tables.tex", "\n".join(latex))
    write_text(folder / "report.html", _page(study, elements, cells))
    write_manuscript(folder, elements, cells)
    return elements


def _write_maps(folder: Path, study: Study, cells: dict[str, Cell]) -> None:
    with suppress(OSError, ValueError, KeyError, TypeError):  # There is no earlier report here.
        for name in Study.load(folder).maps:
            (folder / MAPS_FOLDER / Path(name).name).unlink(missing_ok=True)
    study.maps = []
    for key, cell in cells.items():
        if cell.map_picture:
            stem = file_name(cell.name.replace("%", "percent"))
            taken = f"{stem}.png".casefold() in map(str.casefold, study.maps)
            study.maps.append(f"{stem}-{key[:6]}.png" if taken else f"{stem}.png")
            with atomic(folder / MAPS_FOLDER / study.maps[-1]) as scratch:
                scratch.write_bytes(cell.map_picture)


def _page(study: Study, elements: list[Element], cells: dict[str, Cell]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hsi_exp.reporting", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = lambda data: (
        f"data:image/png;base64,{base64.b64encode(data).decode()}"
    )
    shown = ("version.hsi_exp", "git_commit", "code_version")
    return environment.get_template("report.html").render(
        study=study,
        elements=elements,
        citations={
            cell.title: cell.tags["citation"] for cell in cells.values() if cell.tags["citation"]
        },
        outlines=sorted({cell.title for cell in cells.values() if "outline_only" in cell.tags}),
        versions={name: sorted({cell.tags[name] for cell in cells.values()}) for name in shown},
    )
