"""Results as rows of text."""

import math

from hsi_exp.evaluation.cell import CellResults


def percent(score: tuple[float, float], repeats: int = 2, digits: int = 2) -> str:
    return plus_minus((100 * score[0], 100 * score[1]), repeats, digits)


def plus_minus(score: tuple[float, float], repeats: int, digits: int) -> str:
    """One repeat has no spread to show."""
    mean, sd = score
    if math.isnan(mean):
        return "–"
    return f"{mean:.{digits}f} ± {sd:.{digits}f}" if repeats > 1 else f"{mean:.{digits}f}"


def headline_texts(cell: CellResults) -> dict[str, str]:
    count = len(cell.finished)
    return {
        "OA %": percent(cell.score("oa"), count),
        "AA %": percent(cell.score("aa"), count),
        "Kappa": plus_minus(cell.score("kappa"), count, 4),
        "Seconds": plus_minus(cell.score("seconds"), count, 1),
        "Repeats": str(count),
    }


def overview_rows(cells: dict[str, CellResults]) -> list[list[str]]:
    """A row for each method: mean ± sd over its repeats."""
    texts = {name: headline_texts(cell) for name, cell in cells.items()}
    headings = next(iter(texts.values()))
    return [["Method", *headings], *([name, *row.values()] for name, row in texts.items())]
