"""What a study gives to its caller."""

from __future__ import annotations

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from hsi_exp.config.entries import Study
from hsi_exp.evaluation.cell import Cell
from hsi_exp.runtime.display import html_table

if TYPE_CHECKING:
    import pandas as pd

    from hsi_exp.reporting.content import Element


@dataclass(eq=False, repr=False)
class StudyResults:
    """The numbers and files of a study, as :func:`run_study` returns them.

    A notebook shows its main tables and figures.

    Attributes
    ----------
    results : pandas.DataFrame
        The rows of results.csv: one for each finished repeat, with scores as fractions.
    tables : dict of pandas.DataFrame
        The report's tables, as text, by title.
    output : pathlib.Path
        The folder of its files.
    report : pathlib.Path
        The HTML page.

    Examples
    --------
    >>> import hsi_exp
    >>> plan = {"datasets": ["synthetic"], "methods": ["crc"]}
    >>> study = hsi_exp.run_study(plan, "tune=none", "maps=false")
    >>> study.report.name, len(study.results)
    ('report.html', 1)
    """

    study: Study
    cells: dict[str, Cell]
    output: Path
    elements: list[Element]
    files: list[Path]

    @classmethod
    def written(cls, study: Study, cells: dict[str, Cell], output: Path) -> StudyResults:
        # Imported this late so that matplotlib loads after the workers have started.
        from hsi_exp.reporting.documents import REPORT_FILES, write_report

        elements = write_report(output, study, cells)
        return cls(study, cells, output, elements, [output / name for name in REPORT_FILES])

    @property
    def results(self) -> pd.DataFrame:
        return results_frame(self.study, self.cells)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        tables, part = {}, ""
        for element in self.elements:
            if element.kind == "heading" and len(self.study.parts) > 1:
                part = f"{element.title}: "
            if element.kind == "table":
                heading, *rows = element.rows
                tables[part + element.title] = pd.DataFrame(rows, columns=heading)
        return tables

    @property
    def report(self) -> Path:
        return self.output / "report.html"

    def __repr__(self) -> str:
        repeats = sum(len(cell.finished) for cell in self.cells.values())
        return f"<StudyResults {self.study.title}: {repeats} repeats, reported in {self.report}>"

    def _repr_html_(self) -> str:
        shown = [html_table(self.study.title, [("Report", self.report)])]
        for element in self.elements:
            if element.kind in ("heading", "table") and not element.detail:
                shown.append(html_table(element.title, element.rows))
            if element.kind == "figures" and not element.detail:
                encoded = (base64.b64encode(p.png).decode() for p in element.items.values())
                shown += (f'<img src="data:image/png;base64,{text}">' for text in encoded)
        return "".join(shown)


def results_frame(study: Study, cells: dict[str, Cell]) -> pd.DataFrame:
    import pandas as pd

    from hsi_exp.reporting.tables import repeat_records

    return pd.DataFrame(repeat_records(study.entries, cells))
