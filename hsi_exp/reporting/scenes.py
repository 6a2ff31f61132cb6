"""How methods compare across several scenes."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from hsi_exp.config.entries import Entry
from hsi_exp.reporting.figures import Picture, drawing, folded, legend_label, picture

_MARKERS = "osD^vPX<>*"


@dataclass(frozen=True)
class Standings:
    """`oa` is (methods, scenes), in percent. Methods are ordered by their mean distance behind."""

    methods: list[str]
    scenes: list[str]
    oa: np.ndarray

    @classmethod
    def of(cls, entries: list[Entry]) -> "Standings | None":
        """Of the methods that ran on every scene; None unless there are several of both."""
        scores = {(entry.name, entry.dataset): 100 * entry.cell.score("oa")[0] for entry in entries}
        names, scenes = (list(dict.fromkeys(axis)) for axis in zip(*scores, strict=True))
        methods = [name for name in names if all((name, scene) in scores for scene in scenes)]
        if min(len(methods), len(scenes)) < 2:
            return None
        oa = np.array([[scores[name, scene] for scene in scenes] for name in methods])
        oa = oa.round(9)  # Rounding error in a mean must not break a tie.
        order = np.argsort(-oa.mean(axis=1), kind="stable")
        return cls([methods[row] for row in order], scenes, oa[order])

    @property
    def behind(self) -> np.ndarray:
        return np.asarray(self.oa.max(axis=0) - self.oa)

    @property
    def mean_ranks(self) -> np.ndarray:
        return np.asarray(rankdata(-self.oa, axis=0).mean(axis=1))

    def rows(self) -> list[list[str]]:
        behind = self.behind
        summary = (self.oa.mean(axis=1), self.mean_ranks, behind.mean(axis=1), behind.max(axis=1))
        numbers = np.column_stack([self.oa, *summary])
        heading = ["OA %", *self.scenes, "Mean", "Mean rank", "Mean behind", "Worst behind"]
        return [
            heading,
            *(
                [name, *(f"{v:.1f}" for v in row)]
                for name, row in zip(self.methods, numbers, strict=True)
            ),
        ]

    def figure(self) -> Picture:
        with drawing(7.5, max(2.6, 0.34 * len(self.methods) + 1)) as figure:
            axes, rows = figure.subplots(), np.arange(len(self.methods))
            axes.barh(rows, self.behind.mean(axis=1), color="0.85", label="Mean")
            for number, scene in enumerate(self.scenes):
                marker = _MARKERS[number % len(_MARKERS)]
                axes.plot(
                    self.behind[:, number],
                    rows,
                    marker,
                    ms=5,
                    alpha=0.85,
                    label=legend_label(folded(scene)),
                )
            axes.set_yticks(rows, map(folded, self.methods))
            axes.invert_yaxis()
            axes.set_xlim(left=-0.015 * max(1, self.behind.max()))
            axes.set_xlabel("Points of OA behind the best method on the scene")
            axes.grid(axis="x", alpha=0.25)
            figure.legend(loc="outside right upper", frameon=False)
            return picture(figure)
