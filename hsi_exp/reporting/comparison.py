"""What a report is about. It is stored with the report, so the report can be rebuilt."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hsi_exp.evaluation.cell import CellResults
from hsi_exp.runtime.files import read_stamped_json, write_stamped_json

FORMAT_VERSION = 1
COMPARISON_FILE = "study.json"


@dataclass
class Column:
    """One cell, as its study names it. `published` is in percent, but kappa as a fraction."""

    key: str
    dataset: str
    split: str
    method: str
    setting: str = ""
    point: dict[str, Any] = field(default_factory=dict)
    published: dict[str, Any] | None = None
    seeds: list[int] = field(default_factory=list)
    run_id: str | None = None


@dataclass
class Section:
    title: str
    description: str
    columns: list[Column]
    baseline: str | None = None


@dataclass
class Comparison:
    title: str
    description: str
    sections: list[Section]
    skipped: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    #: The pictures that its report wrote, so that the next report there can take them away.
    maps: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        return [column for section in self.sections for column in section.columns]

    def save(self, folder: Path) -> None:
        write_stamped_json(folder / COMPARISON_FILE, FORMAT_VERSION, asdict(self))

    @classmethod
    def load(cls, folder: Path) -> "Comparison":
        content = read_stamped_json(folder / COMPARISON_FILE, FORMAT_VERSION)
        sections = [
            Section(**section | {"columns": [Column(**column) for column in section["columns"]]})
            for section in content.pop("sections")
        ]
        return cls(sections=sections, **content)


@dataclass(frozen=True, eq=False)
class Shown:
    """A column with its results, and the name that tells it from its neighbours."""

    name: str
    column: Column
    cell: CellResults

    def scores(self, metric: str = "oa") -> dict[int, float]:
        return {result.seed: result.scores[metric] for result in self.cell.finished}

    @property
    def pixels(self) -> dict[str, str]:
        """Equal for cells that, seed for seed, trained and tested on the same pixels."""
        info = self.cell.info
        split = {k: str(v) for k, v in sorted(info.params.items()) if k.split(".")[0] == "split"}
        return {"data": info.tags["data_fingerprint"][:8], **split}
