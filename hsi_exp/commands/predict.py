"""`hsi-exp predict`: a saved model on an image."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.commands.console import note, progress_bar, say
from hsi_exp.commands.options import REQUIRED, read_options
from hsi_exp.data.readers.raster import Raster, reading
from hsi_exp.data.sources import ReadOptions, open_image
from hsi_exp.data.validity import clean, suspected_fill, typical_level
from hsi_exp.errors import UserError, check_flag, check_integer
from hsi_exp.evaluation.saved_model import MODEL_FOLDER, SavedModel
from hsi_exp.evaluation.streaming import Strip, classify
from hsi_exp.reporting.colors import paint, preview_step
from hsi_exp.reporting.formats import as_csv
from hsi_exp.reporting.maps import map_panels
from hsi_exp.reporting.rasters import (
    DRIVERS,
    class_writer,
    confidence_writer,
    fits_palette,
    sidecar_of,
)
from hsi_exp.runtime.files import MARK, user_path, writable_folder

_READ_KEYS = [
    item.name for item in fields(ReadOptions) if item.name not in ("labels_key", "class_property")
]
_MARKED_BYTES = 2**20
_LEVEL_FACTOR = 5
_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(("model", "image", "output"), REQUIRED),
    "confidence": False,
    "overwrite": False,
    "tile": None,
    "trust": [],
    "tracking.uri": None,
    **dict.fromkeys(_READ_KEYS),
}


def predict(texts: list[str]) -> None:
    options = read_options(texts, _OPTIONS)
    for flag in ("confidence", "overwrite"):
        check_flag(flag, options[flag])
    if options["tile"] is not None:
        check_integer("tile", options["tile"])
    saved = _load_model(
        options["model"], options["tracking.uri"], np.ravel(options["trust"]).tolist()
    )
    usual = ReadOptions(**saved.read_options)
    given = {key: options[key] for key in _READ_KEYS}
    for key in ("nodata", "decimal"):
        given[key] = getattr(usual, key) if given[key] is None else given[key]
    raster = open_image(options["image"], ReadOptions(**given), saved.file_bands, usual)
    output = _output_path(options["output"], raster, options["overwrite"])
    _note_strange_values(saved, raster)
    note(f"Applying {saved.title}, trained on {saved.origin}.")
    if raster.has_positions and raster.georeference is None:
        note("Note: the image has no georeferencing, so the map has none.")
    if raster.has_positions and not fits_palette(saved.class_ids):
        note("Note: class ids outside 0 to 65,534 leave the map without colours or a legend.")

    with tempfile.TemporaryDirectory(
        prefix=".partial-", dir=writable_folder(output.parent)
    ) as scratch:
        strips = _with_progress(
            classify(saved, raster, options["confidence"], options["tile"]), raster
        )
        if raster.has_positions:
            _write_maps(Path(scratch, output.name), strips, raster, saved, options["confidence"])
        else:
            _write_table(Path(scratch, output.name), strips, saved, options["confidence"])
        # The map comes last, so that wherever it is, all of it and its companions are.
        written = sorted(Path(scratch).iterdir(), key=lambda file: (file.name == output.name, file))
        for stale in _targets(output)[1:]:
            stale.unlink(missing_ok=True)
        for file in written:
            os.replace(file, output.with_name(file.name))
    for file in reversed(written):
        say(f"Wrote {output.with_name(file.name)}")


def _load_model(written: str, uri: str | None, trust: list[str]) -> SavedModel:
    """From a model's folder, a repeat's or a run's output folder, or a run id."""
    path = user_path(written)
    if path.exists():
        folder = path.parent if path.is_file() and (path.parent / "MLmodel").exists() else path
        if (folder / "results.csv").is_file():
            raise UserError(
                f"{folder} holds a study or a sweep, which has many models. "
                "Give model= an mlflow_run_id from its results.csv."
            )
        if (folder / "summary.json").is_file():
            with reading(folder / "summary.json"):
                runs = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["runs"]
                folder /= f"seed-{runs[0]['seed']}" if runs else ""
        inner = folder / MODEL_FOLDER
        return SavedModel.load(inner if inner.is_dir() else folder, trust)
    match = re.fullmatch(rf"(?:runs:/)?([0-9a-f]{{32}})(?:/{MODEL_FOLDER})?", written)
    if not match:
        raise UserError(
            f"model={written} is neither a folder nor a run id of 32 hexadecimal digits."
        )
    from hsi_exp.tracking.location import existing_location
    from hsi_exp.tracking.store import Store

    store = Store(existing_location(uri))
    with store.downloaded(store.first_repeat(match[1]), MODEL_FOLDER) as folder:
        return SavedModel.load(folder / MODEL_FOLDER, trust)


def _output_path(written: str, raster: Raster, overwrite: bool) -> Path:
    path = user_path(written)
    if path.is_dir() or not path.suffix:
        path /= "map.tif" if raster.has_positions else "classes.csv"
    if path.suffix.lower() == ".hdr":
        path = path.with_suffix(".img")
    allowed = list(DRIVERS) if raster.has_positions else [".csv"]
    if path.suffix.lower() not in allowed:
        raise UserError(f"output must end in one of {', '.join(allowed)} for this input.")
    for target in _targets(path):
        if target.exists() and not overwrite and not _is_ours(target):
            raise UserError(
                f"output={written} would overwrite {target.name}, which predict did not write. "
                "Choose another name, or add overwrite=true."
            )
        for own in (raster.path, *raster.sidecars):
            if target.exists() and target.samefile(own):
                raise UserError(f"output={written} would overwrite the image's {own.name}.")
    return path


def _confidence_path(path: Path) -> Path:
    return path.with_stem(f"{path.stem}_confidence")


def _targets(path: Path) -> list[Path]:
    """Every file that belongs to the map at `path`."""
    if path.suffix.lower() == ".csv":
        return [path]
    layer = _confidence_path(path)
    return [path, sidecar_of(path), path.with_suffix(".png"), layer, sidecar_of(layer)]


def _is_ours(path: Path) -> bool:
    """Whether it is empty or has our mark, which for raw ENVI data is in the header."""
    if DRIVERS.get(path.suffix.lower()) == "ENVI":
        path = sidecar_of(path) if sidecar_of(path).exists() else path
    with path.open("rb") as file:
        head = file.read(_MARKED_BYTES)
        file.seek(max(0, path.stat().st_size - _MARKED_BYTES))
        return not head or head.startswith(b"row,class_id,") or MARK.encode() in head + file.read()


def _note_strange_values(saved: SavedModel, raster: Raster) -> None:
    """From a sample: other units and undeclared fill values give a wrong map with no error."""
    bands, (height, width, _) = saved.bands_in(raster), raster.shape
    columns = slice(max(0, width // 2 - 1024), width // 2 + 1024)
    rows = np.unique(np.linspace(0, height - 1, 9, dtype=int)).tolist()
    sample = np.concatenate([raster.read(slice(row, row + 1), columns) for row in rows])
    cube, valid = clean(sample, bands, raster.nodata)
    for message in suspected_fill(cube, valid):
        note(f"Note: {message}")
    level = typical_level(cube, valid)
    if level and saved.level and not 1 / _LEVEL_FACTOR < level / saved.level < _LEVEL_FACTOR:
        note(
            f"Note: this image's values are around {level:.3g}, and the training image's around "
            f"{saved.level:.3g}. If their units differ, the map is wrong."
        )


def _with_progress(strips: Iterator[Strip], raster: Raster) -> Iterator[Strip]:
    with progress_bar("Classifying rows", raster.shape[0]) as bar:
        for strip in strips:
            yield strip
            bar.advance(len(strip.labels))


def _write_maps(
    path: Path, strips: Iterator[Strip], raster: Raster, saved: SavedModel, confidence: bool
) -> None:
    step, preview = preview_step(raster.shape), []
    with ExitStack() as stack:
        write_classes = stack.enter_context(class_writer(path, raster, saved))
        if confidence:
            layer = _confidence_path(path)
            write_confidence = stack.enter_context(confidence_writer(layer, raster))
        for strip in strips:
            write_classes(strip.rows, strip.labels)
            if strip.confidence is not None:
                write_confidence(strip.rows, strip.confidence)
            preview.append(strip.labels[-strip.rows.start % step :: step, ::step].copy())
    picture = paint(np.concatenate(preview), saved.class_ids, saved.class_colors)
    figure = map_panels(
        {saved.title: picture}, saved.class_names, saved.class_colors, inches=7, software=MARK
    )
    path.with_suffix(".png").write_bytes(figure)


def _write_table(path: Path, strips: Iterator[Strip], saved: SavedModel, confidence: bool) -> None:
    names = dict(zip(saved.class_ids, saved.class_names, strict=True))
    rows: list[list[Any]] = [["row", "class_id", "class_name", "confidence"]]
    for strip in strips:
        sure = np.zeros(strip.labels.shape) if strip.confidence is None else strip.confidence
        for label, value in zip(strip.labels[:, 0].tolist(), sure[:, 0], strict=True):
            rows.append([len(rows), label, names.get(label, ""), f"{value:.4f}"])
    path.write_text(as_csv([row[: 3 + confidence] for row in rows]), encoding="utf-8")
