"""Write a comparison as one self-contained HTML page, and as CSV, Markdown and LaTeX."""

import base64
from contextlib import suppress
from pathlib import Path

import jinja2

from hsi_exp.evaluation.cell import CellResults
from hsi_exp.reporting import formats
from hsi_exp.reporting.comparison import COMPARISON_FILE, Comparison
from hsi_exp.reporting.content import Block, report_blocks
from hsi_exp.reporting.tables import repeat_records
from hsi_exp.runtime.files import atomic, file_name, write_text

MAPS_FOLDER = "maps"
REPORT_FILES = (
    "report.html",
    "results.csv",
    "tables.csv",
    "tables.md",
    "tables.tex",
    COMPARISON_FILE,
)


def write_report(
    folder: Path, comparison: Comparison, cells: dict[str, CellResults]
) -> list[Block]:
    """Returns the report's content."""
    write_text(
        folder / "results.csv", formats.records_as_csv(repeat_records(comparison.columns, cells))
    )
    _write_maps(folder, comparison, cells)
    comparison.save(folder)
    blocks = list(report_blocks(comparison, cells))
    rows: list[list[str]] = []
    markdown, latex = [f"# {formats.markdown_text(comparison.title)}\n"], []
    for block in blocks:
        if block.kind == "heading":
            markdown.append(f"## {formats.markdown_text(block.title)}\n")
            rows.append([block.title])
        if block.kind == "table":
            rows += [[block.title], *block.rows, []]
            markdown += [
                f"### {formats.markdown_text(block.title)}\n",
                formats.as_markdown(block.rows),
            ]
            latex.append(formats.as_latex(block.rows, block.title))
    write_text(folder / "tables.csv", formats.as_csv(rows))
    write_text(folder / "tables.md", "\n".join(markdown))
    write_text(folder / "tables.tex", "\n".join(latex))
    write_text(folder / "report.html", _page(comparison, blocks, cells))
    return blocks


def _write_maps(folder: Path, comparison: Comparison, cells: dict[str, CellResults]) -> None:
    with suppress(OSError, ValueError, KeyError, TypeError):  # There is no earlier report here.
        for name in Comparison.load(folder).maps:
            (folder / MAPS_FOLDER / Path(name).name).unlink(missing_ok=True)
    comparison.maps = []
    for key, cell in cells.items():
        if cell.map_picture:
            stem = file_name(cell.info.name.replace("%", "percent"))
            taken = f"{stem}.png".casefold() in map(str.casefold, comparison.maps)
            comparison.maps.append(f"{stem}-{key[:6]}.png" if taken else f"{stem}.png")
            with atomic(folder / MAPS_FOLDER / comparison.maps[-1]) as scratch:
                scratch.write_bytes(cell.map_picture)


def _page(comparison: Comparison, blocks: list[Block], cells: dict[str, CellResults]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hsi_exp.reporting", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = lambda data: (
        f"data:image/png;base64,{base64.b64encode(data).decode()}"
    )
    infos = [cell.info for cell in cells.values()]
    shown = ("version.hsi_exp", "git_commit", "code_version")
    return environment.get_template("report.html").render(
        comparison=comparison,
        blocks=blocks,
        citations={info.title: info.tags["citation"] for info in infos if info.tags["citation"]},
        outlines=sorted({info.title for info in infos if "outline_only" in info.tags}),
        versions={name: sorted({info.tags[name] for info in infos}) for name in shown},
    )
