"""What a search saw: its scores over the space, and which parameters mattered."""

import math
import statistics
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hsi_exp.config.entries import Entry
from hsi_exp.evaluation.cell import Cell
from hsi_exp.reporting.figures import Picture, drawing, picture
from hsi_exp.reporting.plots import ordered, short
from hsi_exp.tuning.method import was_dropped

_WEIGHED_REPEATS = 3


def dropped_note(entries: list[Entry]) -> str:
    """The end of a figure's note, if a race has left some points without a score."""
    raced = [
        entry.name
        for entry in entries
        if any(was_dropped(trial) for result in entry.cell.finished for trial in result.trials)
    ]
    if not raced:
        return ""
    return (
        f" The search of {', '.join(raced)} raced its grid, so only the points that were scored on "
        "every validation pixel are drawn. Set tune.race=false to draw them all."
    )


def tuning_figure(cell: Cell) -> Picture | None:
    """For each searched parameter, each repeat's best validation score at each value."""
    tuned = [result for result in cell.finished if result.tuned]
    if not tuned:
        return None
    keys = tuned[0].tuned
    width = 2.2 * len(keys) + 0.8
    with drawing(width, 2.3, layout=None) as figure:
        figure.subplots_adjust(0.7 / width, 0.3, 1 - 0.15 / width, 0.95, wspace=0.12)
        panels = figure.subplots(1, len(keys), sharey=True, squeeze=False)[0]
        for axes, key in zip(panels, keys, strict=True):
            values = ordered([trial[key] for result in tuned for trial in result.trials])
            for result in tuned:
                best: dict[int, float] = {}
                for trial in (t for t in result.trials if t["state"] == "complete"):
                    place = values.index(trial[key])
                    best[place] = max(best.get(place, 0), 100 * trial["score"])
                axes.plot(*zip(*sorted(best.items()), strict=True), color="C0", lw=0.8, alpha=0.5)
                (chosen,) = (trial for trial in result.trials if trial["chosen"])
                axes.plot(values.index(chosen[key]), 100 * chosen["score"], "*", color="C3")
            ticks = range(0, len(values), math.ceil(len(values) / 8))
            axes.set_xticks(ticks, [short(values[t])[:8] for t in ticks], rotation=45, size=7)
            axes.set_xlabel(key)
        panels[0].set_ylabel(_score_label(cell))
        return picture(figure)


def grid_figure(entries: list[Entry]) -> Picture:
    """A panel for each method: a curve, or a surface for each value of a third parameter."""
    columns = min(2, len(entries))
    rows = math.ceil(len(entries) / columns)
    with drawing(5.6 * columns, 4.2 * rows) as figure:
        for number, entry in enumerate(entries):
            _draw_grid(figure, (rows, columns, number + 1), entry)
        return picture(figure)


def _draw_grid(figure: Figure, place: tuple[int, int, int], entry: Entry) -> None:
    keys = entry.cell.finished[0].tuned[-3:]
    values, grid = _mean_scores(entry.cell, keys)
    best = np.unravel_index(np.nanargmax(grid), grid.shape)
    names = [key.split(".")[-1] for key in keys]
    axes: Any = figure.add_subplot(*place, projection="3d" if len(keys) > 1 else None)
    at = ", ".join(f"{n}={short(v[i])}" for n, v, i in zip(names, values, best, strict=True))
    axes.set_title(f"{entry.name}: {grid[best]:.2f} at\n{at}")
    if len(keys) == 1:
        axes.plot(grid, marker="o", ms=4)
        axes.set_ylabel(_score_label(entry.cell))
    else:
        surfaces = grid.reshape(-1, *grid.shape[-2:])
        colors = colormaps["viridis"](np.linspace(0.05, 0.95, len(surfaces)))
        for surface, color in zip(surfaces, colors, strict=True):
            axes.plot_surface(*np.indices(surface.shape), surface, color=color, alpha=0.6)
        axes.set_zlabel(_score_label(entry.cell))
        axes.set_box_aspect(None, zoom=0.88)
        if len(keys) == 3:
            patches, labels = [Patch(color=c) for c in colors], map(short, values[0])
            corner = {"loc": "upper right", "bbox_to_anchor": (0, 1)}
            axes.legend(patches, labels, title=names[0], frameon=False, fontsize=7, **corner)
    axes.plot(*best[-2:], grid[best], "*", color="C3", ms=13, zorder=99)
    for axis, name, own in zip((axes.xaxis, axes.yaxis), names[-2:], values[-2:], strict=False):
        ticks = range(0, len(own), math.ceil(len(own) / (10 if len(keys) == 1 else 5)))
        axis.set_ticks(ticks, [short(own[tick]) for tick in ticks], size=7)
        axis.set_label_text(name)


def _mean_scores(cell: Cell, keys: list[str]) -> tuple[list[list[Any]], np.ndarray]:
    """Each key's values, and the scores in percent: NaN where no trial was completed."""
    trials = [t for result in cell.finished for t in result.trials if t["state"] == "complete"]
    values = [ordered([trial[key] for trial in trials]) for key in keys]
    sums, counts = np.zeros((2, *map(len, values)))
    for trial in trials:
        point = tuple(own.index(trial[key]) for key, own in zip(keys, values, strict=True))
        sums[point] += 100 * trial["score"]
        counts[point] += 1
    return values, sums / np.where(counts, counts, np.nan)


def _score_label(cell: Cell) -> str:
    names = {"oa": "OA", "aa": "AA", "macro_f1": "macro F1"}
    return f"Validation {names[cell.params.get('tune.metric', 'oa')]} (%)"


def importance_rows(group: list[Entry]) -> list[list[str]]:
    rows = [["Method", "Parameter", "Importance"]]
    for entry in group:
        searched = [r.trials for r in entry.cell.finished if len(r.tuned) > 1][:_WEIGHED_REPEATS]
        if not searched:
            continue
        from hsi_exp.tuning.history import importances

        if found := [own for trials in searched if (own := importances(trials))]:
            means = {name: statistics.fmean(own.get(name, 0) for own in found) for name in found[0]}
            ranked = sorted(means, key=lambda name: -means[name])
            rows += ([entry.name, name, f"{means[name]:.2f}"] for name in ranked)
    return rows
