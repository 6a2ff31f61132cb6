"""A study, its parts and their entries. It is stored with its report, which can then be rebuilt."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hsi_exp.config.overrides import Override
from hsi_exp.runtime.files import read_stamped_json, write_stamped_json

if TYPE_CHECKING:
    from hsi_exp.config.compose import Config
    from hsi_exp.evaluation.cell import Cell

FORMAT_VERSION = 3
STUDY_FILE = "study.json"
FIGURES = ("search", "spectra", "stages", "all_scores", "by_method")

_STORED = (
    "key",
    "dataset",
    "split",
    "method",
    "setting",
    "point",
    "published",
    "quoted",
    "seeds",
    "run_id",
)


@dataclass(eq=False)
class Entry:
    """A cell's place in a study, by the study's own names. Several entries may share a cell."""

    dataset: str = ""
    split: str = ""
    method: str = ""
    setting: str = ""
    #: Its values on the axes of a sweep.
    point: dict[str, Any] = field(default_factory=dict)
    #: A paper's figures, in percent but for kappa.
    published: dict[str, Any] | None = None
    #: The figures on this scene and split of methods that the study does not run, by method.
    quoted: dict[str, dict[str, Any]] = field(default_factory=dict)
    overrides: list[Override] = field(default_factory=list)
    #: The overrides as the study's author wrote them, to which `published` belongs.
    protocol: list[Override] = field(default_factory=list)

    #: Known once it is planned: its config, its cell's key and parent run, and its seeds.
    config: Config = field(init=False, repr=False)
    key: str = ""
    seeds: list[int] = field(default_factory=list)
    run_id: str | None = None
    #: Given by the report: the cell with those seeds, and a name unlike its neighbours'.
    cell: Cell = field(init=False, repr=False)
    name: str = ""


@dataclass
class Part:
    title: str
    description: str
    entries: list[Entry]
    baseline: str | None = None
    #: How it is drawn: one of FIGURES, or None for the usual tables and curves.
    figure: str | None = None
    #: For the figure `spectra`: some pixels of three classes, by dataset and class name.
    spectra: dict[str, dict[str, list[list[float]]]] = field(default_factory=dict)
    #: The entries that stand in when no scene of the part can be downloaded. They are not stored.
    offline: list[Entry] = field(default_factory=list)


@dataclass
class Study:
    name: str
    title: str
    description: str
    parts: list[Part]
    skipped: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    #: The pictures that its report wrote, so that the next report there can take them away.
    maps: list[str] = field(default_factory=list)
    #: The user's file that it was read from. It is not stored.
    file: Path | None = None

    @property
    def entries(self) -> list[Entry]:
        return [entry for part in self.parts for entry in part.entries]

    def save(self, folder: Path) -> None:
        """The file calls parts `sections`, and entries `columns`."""
        content = {k: v for k, v in vars(self).items() if k not in ("name", "parts", "file")}
        content["sections"] = [
            {key: value for key, value in vars(part).items() if key not in ("entries", "offline")}
            | {"columns": [{key: getattr(entry, key) for key in _STORED} for entry in part.entries]}
            for part in self.parts
        ]
        write_stamped_json(folder / STUDY_FILE, FORMAT_VERSION, content)

    @classmethod
    def load(cls, folder: Path, name: str = "") -> Study:
        content = read_stamped_json(folder / STUDY_FILE, FORMAT_VERSION)
        parts = [
            Part(entries=[Entry(**column) for column in section.pop("columns")], **section)
            for section in content.pop("sections")
        ]
        return cls(name=name, parts=parts, **content)
