"""A repeat's files. They wait in a folder of their own until MLflow has them."""

import json
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsi_exp.config.saved import CONFIG_FILE
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import CELL_FILE, MAP_FILE, PREVIEW_FILE, Cell
from hsi_exp.evaluation.repeat import Repeat
from hsi_exp.evaluation.result import Outcome, Result
from hsi_exp.loading.common.raster import reading
from hsi_exp.models.storage import MODEL_FOLDER, write_model
from hsi_exp.reporting.colors import false_colour, paint, pictured
from hsi_exp.reporting.formats import as_csv, records_as_csv
from hsi_exp.runtime.files import atomic, write_json
from hsi_exp.studies.recording import write_record

TRIALS_FILE = "trials.csv"
ERROR_FILE = "error.txt"
_DESTINATION_FILE = "destination.json"


@dataclass(frozen=True)
class Record:
    """`parent` holds the files of the cell's run, and `repeat` those of the repeat's."""

    folder: Path

    @property
    def parent(self) -> Path:
        return self.folder / "parent"

    @property
    def repeat(self) -> Path:
        return self.folder / "repeat"

    @property
    def destination(self) -> dict[str, str]:
        """The `uri` and `experiment` that it was meant for."""
        return dict(json.loads((self.folder / _DESTINATION_FILE).read_text(encoding="utf-8")))

    def redirect(self, destination: dict[str, str]) -> None:
        write_json(self.folder / _DESTINATION_FILE, destination)

    def discard(self) -> None:
        (self.parent / CELL_FILE).unlink()  # From here on it no longer counts as waiting.
        shutil.rmtree(self.folder)

    def load(self) -> tuple[Cell, Result]:
        with reading(self.folder):
            if {"uri", "experiment", "since"} - self.destination.keys():
                raise UserError(f"{self.folder} does not say where it belongs.")
            return Cell.load(self.parent), Result.load(self.repeat)

    def write(
        self, cell: Cell, repeat: Repeat, outcome: Outcome, destination: dict[str, str]
    ) -> None:
        with atomic(self.folder) as scratch:
            record = Record(scratch)
            write_json(scratch / _DESTINATION_FILE, destination)
            cell.save(record.parent)
            for folder in (record.parent, record.repeat):
                folder.mkdir(exist_ok=True)
                (folder / CONFIG_FILE).write_text(cell.config, encoding="utf-8")
            write_record(record.parent, [replace(cell, results={})])
            alone = replace(cell, seeds=[repeat.seed], results={repeat.seed: outcome.result})
            write_record(record.repeat, [alone])
            if outcome.result.error is None:
                record._write_results(cell, repeat, outcome)
            else:
                text = outcome.result.traceback or outcome.result.error
                (record.repeat / ERROR_FILE).write_text(text, encoding="utf-8")
            outcome.result.save(record.repeat)

    def _write_results(self, cell: Cell, repeat: Repeat, outcome: Outcome) -> None:
        result, scene = outcome.result, repeat.scene
        outcome.save_arrays(self.repeat)
        if outcome.model is not None:
            outcome.model.origin = f"{cell.dataset} ({cell.split}, seed {result.seed})"
            try:
                write_model(outcome.model, self.repeat / MODEL_FOLDER)
            except TypeError as error:  # A user's classifier may hold what only pickle can save.
                result.notes.append(f"The model was not saved: {error}")
        _write_confusion(self.repeat, cell, np.array(result.confusion))
        if result.trials:
            (self.repeat / TRIALS_FILE).write_text(records_as_csv(result.trials), encoding="utf-8")
        if repeat.whole_scene and scene.has_positions:
            from hsi_exp.reporting.maps import map_panels

            labels = pictured(scene.labels, scene)
            preview = {
                "false_colour": false_colour(scene),
                "labels": labels,
                "predicted": pictured(outcome.arrays["predicted"], scene),
            } | {
                side: np.where(pictured(outcome.arrays[side], scene), labels, scene.blank)
                for side in ("train", "test")
            }
            np.savez_compressed(self.parent / PREVIEW_FILE, **preview)  # type: ignore[arg-type]
            title = f"{cell.title}, OA {result.scores['oa']:.2%}"
            panels = {
                "False colour": preview["false_colour"],
                "Ground truth": paint(preview["labels"], cell.class_ids, cell.class_colors),
                title: paint(preview["predicted"], cell.class_ids, cell.class_colors),
            }
            picture = map_panels(panels, cell.class_names, cell.class_colors)
            for folder in (self.parent, self.repeat):
                (folder / MAP_FILE).write_bytes(picture)


def read_pictures(cell: Cell, folder: Path) -> None:
    """Give a cell that has no pictures yet those in `folder`, the files of its own run."""
    if not cell.preview and (folder / PREVIEW_FILE).exists() and (folder / MAP_FILE).exists():
        with np.load(folder / PREVIEW_FILE) as archive:
            cell.preview, cell.map_picture = dict(archive), (folder / MAP_FILE).read_bytes()


def write_summary(folder: Path, cell: Cell, picture: bool) -> None:
    """The files that cover all of a cell's repeats."""
    summary, drawn = folder / "summary.json", folder / "confusion.png"
    earlier = summary.read_bytes() if summary.exists() else None
    write_json(summary, cell.summary())
    if cell.finished:
        _write_confusion(folder, cell, cell.confusion)
    if summary.read_bytes() != earlier:
        drawn.unlink(missing_ok=True)
    # Loading matplotlib is much of the time of a command that has nothing new to draw.
    if cell.finished and picture and not drawn.exists():
        from hsi_exp.reporting.maps import confusion_figure

        with atomic(drawn) as scratch:
            scratch.write_bytes(confusion_figure(cell.confusion, cell.class_names, cell.title))


def _write_confusion(folder: Path, cell: Cell, confusion: np.ndarray) -> None:
    rows = [
        [name, *counts] for name, counts in zip(cell.class_names, confusion.tolist(), strict=True)
    ]
    with atomic(folder / "confusion.csv") as scratch:
        text = as_csv([["true \\ predicted", *cell.class_names], *rows])
        scratch.write_text(text, encoding="utf-8")
