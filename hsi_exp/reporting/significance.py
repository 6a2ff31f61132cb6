"""McNemar's and Friedman's tests as the rows and notes of tables."""

import math

import numpy as np

from hsi_exp.config.entries import Entry
from hsi_exp.evaluation.statistics import friedman, holm, mcnemar
from hsi_exp.reporting.scenes import Standings
from hsi_exp.reporting.tables import compared_pairs

MCNEMAR_NOTE = (
    "McNemar's exact test on each method's first finished repeat, whose seed is given. It counts "
    "the test pixels that only one of the two classifies correctly. Holm's correction covers the "
    "whole table. The test takes pixels as independent, and neighbours are not, so p is too small."
)
MISSING_NOTE = (
    "A pair is not tested if its stored predictions or their true labels could not be read. Run "
    "it again with force=true."
)
FRIEDMAN_NOTE = (
    "Friedman's test of whether the methods' ranks differ, from one score for each scene: the "
    "mean OA. Rank 1 is best, and ties share their ranks."
)
ROUGH_NOTE = (
    "Its p is an approximation that needs over 10 scenes and over 6 methods, so here it is rough."
)
_FEWEST = 3
_SMALLEST_P = 1e-300


def mcnemar_table(
    groups: dict[str, list[Entry]], baseline: str | None
) -> tuple[str, list[list[str]]]:
    """The note and rows for the pairs within each fixed split."""
    rows, p_values = [], []
    for split, group in groups.items():
        if "fixed_split" not in group[0].cell.tags:
            continue
        for first, second in compared_pairs(group, baseline):
            name = f"{first.name} − {second.name}" + (f", {split}" if len(groups) > 1 else "")
            ours, theirs = first.cell.hits, second.cell.hits
            if ours is None or theirs is None or ours.pixels != theirs.pixels:
                rows.append([name, "–", "–", "–"])
                p_values.append(math.nan)
                continue
            test = mcnemar(ours.correct, theirs.correct)
            seeds = ", ".join(map(str, dict.fromkeys((ours.seed, theirs.seed))))
            rows.append([name, seeds, str(test.only_first), str(test.only_second)])
            p_values.append(test.p)
    for row, pair in zip(rows, zip(p_values, holm(p_values), strict=True), strict=True):
        row += map(_p_text, pair)
    heading = ["Comparison", "Seed", "Only first right", "Only second right", "p", "p (Holm)"]
    note = f"{MCNEMAR_NOTE} {MISSING_NOTE}" if np.isnan(p_values).any() else MCNEMAR_NOTE
    return note, [heading, *rows]


def friedman_table(standings: Standings, same_pixels: bool) -> tuple[str, list[list[str]]]:
    """The note and rows: each method's mean rank, then the test or why there is none."""
    methods, scenes = standings.oa.shape
    ranks = sorted(zip(standings.mean_ranks, standings.methods, strict=True), key=lambda r: r[0])
    rows = [["Method", "Mean rank"], *([name, f"{rank:.2f}"] for rank, name in ranks)]
    if not same_pixels:
        return FRIEDMAN_NOTE, [*rows, ["No test", "the methods had different pixels"]]
    if min(methods, scenes) < _FEWEST:
        few = "methods" if methods < _FEWEST else "scenes"
        return FRIEDMAN_NOTE, [*rows, ["No test", f"too few {few}: it needs {_FEWEST}"]]
    statistic, p = friedman(standings.oa)
    rough = scenes <= 10 or methods <= 6
    rows.append([f"Chi-square ({methods - 1} df, {scenes} scenes)", f"{statistic:.2f}"])
    rows.append(["p (rough: few scenes or methods)" if rough else "p", _p_text(p)])
    return f"{FRIEDMAN_NOTE} {ROUGH_NOTE}" if rough else FRIEDMAN_NOTE, rows


def _p_text(p: float) -> str:
    if math.isnan(p):
        return "not tested"
    return f"< {_SMALLEST_P:g}" if p < _SMALLEST_P else f"{p:.2g}"
