"""Curves and heat maps of sweeps, reliability diagrams, and spectra."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hsi_exp.config.entries import Entry
from hsi_exp.evaluation.result import Result
from hsi_exp.reporting.figures import Picture, drawing, folded, legend_label, picture
from hsi_exp.tuning.space import is_numeric

_SCORES = {
    "oa": "Test OA (%)",
    "aa": "Test AA (%)",
    "kappa": "Test kappa x 100",
    "tuning_score": "Validation score (%)",
}
_MOST_PANELS = 24
_MOST_TICKS = 12


def short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def ordered(values: list[Any]) -> list[Any]:
    distinct = list({str(value): value for value in values}.values())
    return sorted(distinct) if is_numeric(distinct) else distinct


def _scale_for(axes: Axes, values: list[Any]) -> None:
    if min(values) > 0 and max(values) / min(values) >= 16:
        axes.set_xscale("log")
        axes.minorticks_off()
    if len(values) <= _MOST_TICKS:
        axes.set_xticks(values, [short(value) for value in values], rotation=45 * (len(values) > 5))


def sweep_figure(
    series: dict[str, list[Entry]], keys: list[str], scores: Sequence[str] = ("oa",)
) -> Picture:
    """Curves for one swept parameter; heat maps of the last two, and the first score, for more."""
    if len(keys) == 1:
        return _curves(series, keys[0], scores)
    return _heat_maps(series, keys, scores[0])


def _curves(series: dict[str, list[Entry]], key: str, scores: Sequence[str]) -> Picture:
    with drawing(6.4, 3.4) as figure:
        axes = figure.subplots()
        for (name, group), score in itertools.product(series.items(), scores):
            x, mean, sd = np.array(sorted((e.point[key], *e.cell.score(score)) for e in group)).T
            label = legend_label(folded(name if len(scores) == 1 else f"{name}: {_SCORES[score]}"))
            axes.errorbar(x, 100 * mean, 100 * sd, marker="o", ms=4, capsize=2, label=label)
        _scale_for(axes, ordered([e.point[key] for g in series.values() for e in g]))
        axes.set(xlabel=key, ylabel=f"{_SCORES[scores[0]] if len(scores) == 1 else '%'}, mean ± sd")
        axes.grid(alpha=0.25)
        figure.legend(loc="outside right upper", frameon=False)
        return picture(figure)


def _heat_maps(series: dict[str, list[Entry]], keys: list[str], score: str) -> Picture:
    everything = [entry for group in series.values() for entry in group]
    *outer, down, across = (ordered([e.point[key] for e in everything]) for key in keys)
    panels = list(itertools.product(series, *outer))[:_MOST_PANELS]
    scores = [100 * entry.cell.score(score)[0] for entry in everything]
    low, high = np.percentile(scores, 10), max(scores)
    columns = min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    size = (max(3.2, 0.42 * len(across) + 1), max(2.6, 0.3 * len(down) + 1.2))
    with drawing(columns * size[0] + 1, rows * size[1]) as figure:
        for number, (name, *fixed) in enumerate(panels):
            grid = np.full((len(down), len(across)), np.nan)
            for entry in series[name]:
                *own, y, x = (entry.point[key] for key in keys)
                if own == fixed:
                    grid[down.index(y), across.index(x)] = 100 * entry.cell.score(score)[0]
            axes = figure.add_subplot(rows, columns, number + 1)
            shown = axes.imshow(grid, vmin=low, vmax=high, origin="lower", aspect="auto")
            for y, x in np.argwhere(~np.isnan(grid)):
                color = "black" if grid[y, x] > (low + high) / 2 else "white"
                axes.text(x, y, f"{grid[y, x]:.1f}", ha="center", va="center", size=7, c=color)
            axes.set_xticks(range(len(across)), map(short, across), rotation=45)
            axes.set_yticks(range(len(down)), map(short, down))
            where = [f"{k.split('.')[-1]}={short(v)}" for k, v in zip(keys, fixed, strict=False)]
            axes.set(title=", ".join([name, *where]), xlabel=keys[-1], ylabel=keys[-2])
        figure.colorbar(shown, ax=figure.axes, label=_SCORES[score], extend="min", shrink=1 / rows)
        return picture(figure)


def reliability_figure(methods: dict[str, list[Result]]) -> Picture:
    """Accuracy against probability, above the share of the test pixels in each bin."""
    with drawing(6.4, 4.4) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        above.plot([0, 100], [0, 100], color="grey", lw=0.8, ls="--")
        for name, results in methods.items():
            bins = np.sum([result.reliability for result in results], axis=0)
            pixels, claimed, right = bins[bins[:, 0] > 0].T
            error = np.mean([result.calibration_error or 0 for result in results])
            label = legend_label(folded(f"{name}: {100 * error:.1f}"))
            x = 100 * claimed / pixels
            (line,) = above.plot(x, 100 * right / pixels, marker="o", ms=4, label=label)
            below.plot(x, 100 * pixels / pixels.sum(), marker="o", ms=3, color=line.get_color())
        above.set(ylabel="Test pixels that are right (%)")
        below.set(xlabel="Probability of the map's class (%)", ylabel="Pixels (%)", ylim=(0, None))
        above.grid(alpha=0.25)
        figure.legend(loc="outside right upper", frameon=False, title="Calibration error")
        return picture(figure)


def spectra_figure(classes: dict[str, list[list[float]]]) -> Picture:
    """Each class's spectra as stored, above the same after amplitude normalisation."""
    with drawing(3.4 * len(classes), 5.2) as figure:
        above, below = figure.subplots(2, len(classes), squeeze=False)
        for column, (name, rows) in enumerate(classes.items()):
            spectra = np.array(rows).T
            bands, amplitudes = np.arange(1, len(spectra) + 1), np.abs(spectra).sum(axis=0)
            above[column].plot(bands, spectra, lw=0.5)
            above[column].set(title=name, ylabel="As stored")
            below[column].plot(bands, spectra / np.where(amplitudes, amplitudes, 1), lw=0.5)
            below[column].set(xlabel="Band", ylabel="Amplitude normalised")
        return picture(figure)
