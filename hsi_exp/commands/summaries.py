"""What several commands print when their work is done."""

from hsi_exp.commands.console import say, show_table
from hsi_exp.evaluation.cell import Cell
from hsi_exp.studies.ledger import Ledger
from hsi_exp.studies.results import StudyResults
from hsi_exp.tracking.location import Location


def show_work(cells: list[Cell]) -> None:
    rows, total = [["Dataset", "Method", "Setting", "Split", "Repeats", "Finished", "To run"]], 0
    for cell in cells:
        wanted, done = len(cell.seeds), len(cell.finished)
        counts = map(str, (wanted, done, wanted - done))
        rows.append([cell.dataset, cell.method, cell.setting, cell.split, *counts])
        total += wanted - done
    show_table(f"Dry run: {total} repeats to run", rows, text_columns=4)


def show_report(results: StudyResults) -> None:
    for element in results.elements:
        if element.kind == "heading":
            say(f"\n== {element.title} ==")
        if element.kind == "table" and not element.detail:
            show_table(element.title, element.rows)
    say(f"Report:    {results.report}")
    say(f"For LaTeX: tables/, figures/ and references.bib in {results.output}")
    if results.study.maps:
        say(f"Maps:      {results.output / 'maps'}")


def show_dashboard_hint(ledger: Ledger) -> None:
    location = ledger.location
    where = "" if location == Location.of(None) else f" tracking.uri={location}"
    how = str(location) if location.is_server else f"hsi-exp ui{where}"
    say(f"Dashboard: {how}  (experiment '{ledger.experiment}')")
