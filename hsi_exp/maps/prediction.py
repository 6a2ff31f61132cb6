"""A model's map of an image, as files that appear whole and replace only earlier maps."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.data.scene import Frame
from hsi_exp.errors import UserError
from hsi_exp.loading.combining import Piece, as_pieces
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.common.stacks import with_bands
from hsi_exp.maps.companions import derived_files, is_ours
from hsi_exp.maps.rasters import (
    DRIVERS,
    check_placeable,
    class_writer,
    fits_palette,
    layer_writer,
    sidecar_of,
)
from hsi_exp.models.layers import LAYERS
from hsi_exp.models.matching import Matched, match
from hsi_exp.models.streaming import Cluster, Strip, classify
from hsi_exp.models.trained import TrainedModel
from hsi_exp.reporting.colors import paint, preview_step
from hsi_exp.reporting.formats import as_csv
from hsi_exp.reporting.maps import map_panels
from hsi_exp.runtime.files import MARK, user_path, writable_folder
from hsi_exp.runtime.notes import note, progress_bar


@dataclass(frozen=True)
class MapWriter:
    model: TrainedModel
    #: Names from LAYERS.
    layers: Sequence[str] = ()
    overwrite: bool = False
    tile: int | None = None
    units: str | None = None
    cluster: Cluster | None = None

    def write(self, rasters: list[Raster], names: list[str], output: str) -> Iterator[Path]:
        """Yields the files as they appear. Several images get a map each in the folder `output`.

        Tiles of one grid are classified together, and make one map if `output` is a file.
        """
        matched = [match(self.model, raster, self.units) for raster in rasters]
        assumed = [text for raster in rasters for text in raster.notes]
        for message in dict.fromkeys([*assumed, *(text for m in matched for text in m.notes)]):
            note(message)
        if any(r.has_positions and not (r.georeference or r.control) for r in rasters):
            note("The image has no georeferencing, so the map has none.")
        if rasters[0].has_positions and not fits_palette(self.model.class_ids):
            note("Class ids outside 0 to 65,534 leave the map without colours or a legend.")
        ready = [with_bands(own.raster, own.bands.tolist()) for own in matched]
        ready = [replace(r, wavelengths=None, band_names=None, notes=[]) for r in ready]
        # A tile's own map is made from its own pixels; only in one map may tiles hide each other.
        pieces = as_pieces(ready, names, hidden=0 if _is_folder(output) else 1)
        if len(pieces) == 1 and (len(rasters) == 1 or not _is_folder(output)):
            raster = pieces[0].raster
            for message in raster.notes:
                note(message)
            path = _output_path(output, raster, self.overwrite)
            with self._strips(raster) as strips:
                written = self._files(path, raster, strips)
            yield from written
            return
        if not _is_folder(output):
            raise UserError("These images are not tiles of one grid, so output must be a folder.")
        images, paths = dict(zip(names, rasters, strict=True)), {}
        for name, raster in images.items():
            ending = "map.tif" if raster.has_positions else "classes.csv"
            paths[name] = _output_path(f"{output}/{name}_{ending}", raster, self.overwrite)
        for piece in pieces:
            with self._strips(piece.raster) as strips:
                for frame, own in _by_frame(piece, strips, self._bands):
                    yield from self._files(paths[frame.name], images[frame.name], own)

    @property
    def _bands(self) -> dict[str, list[str]]:
        return {name: LAYERS[name].bands(self.model) for name in self.layers}

    @contextmanager
    def _strips(self, raster: Raster) -> Iterator[Iterator[Strip]]:
        """If writing them fails, the work on further tiles ends too."""
        matched = Matched(raster, np.arange(raster.shape[2]), [])

        def counted(strip: Strip) -> Strip:
            bar.advance(len(strip.labels))
            return strip

        with (
            progress_bar("Classifying rows", raster.shape[0]) as bar,
            closing(classify(self.model, matched, self.layers, self.tile, self.cluster)) as strips,
        ):
            yield map(counted, strips)

    def _files(self, path: Path, raster: Raster, strips: Iterator[Strip]) -> list[Path]:
        with tempfile.TemporaryDirectory(
            prefix=".partial-", dir=writable_folder(path.parent)
        ) as scratch:
            if raster.has_positions:
                _write_maps(Path(scratch, path.name), strips, raster, self.model, self._bands)
            else:
                _write_table(Path(scratch, path.name), strips, self.model, self._bands)
            # The map is put in place last, so if it exists, its companion files are complete.
            written = sorted(
                Path(scratch).iterdir(), key=lambda file: (file.name == path.name, file)
            )
            for stale in _targets(path):
                for file in (stale, *derived_files(stale)):
                    file.unlink(missing_ok=True)
            for file in written:
                os.replace(file, path.with_name(file.name))
        return [path.with_name(file.name) for file in reversed(written)]


def _by_frame(
    piece: Piece, strips: Iterator[Strip], bands: dict[str, list[str]]
) -> Iterator[tuple[Frame, Iterator[Strip]]]:
    """Each tile's own strips. The map of joined tiles waits on disk meanwhile."""
    if len(piece.frames) == 1:
        yield piece.frames[0], strips
        return
    with tempfile.TemporaryFile() as file:
        shape = piece.raster.shape[:2]
        layers = [(name, np.float32, (len(own),)) for name, own in bands.items()]
        kept = np.memmap(file, [("labels", np.int32, ()), *layers], "w+", shape=shape)
        for strip in strips:
            for name, values in ({"labels": strip.labels} | strip.layers).items():
                kept[name][strip.rows] = values
        for frame in piece.frames:
            own = kept[frame.window]
            whole = Strip(slice(0, len(own)), own["labels"], {name: own[name] for name in bands})
            yield frame, iter([whole])


def _is_folder(written: str) -> bool:
    return user_path(written).is_dir() or not user_path(written).suffix


def _output_path(written: str, raster: Raster, overwrite: bool) -> Path:
    path = user_path(written)
    if _is_folder(written):
        path /= "map.tif" if raster.has_positions else "classes.csv"
    if path.suffix.lower() == ".hdr":
        path = path.with_suffix(".img")
    allowed = list(DRIVERS) if raster.has_positions else [".csv"]
    if path.suffix.lower() not in allowed:
        raise UserError(f"output must end in one of {', '.join(allowed)} for this input.")
    if raster.has_positions:
        check_placeable(path, raster)
    for target in _targets(path):
        if target.exists() and not overwrite and not is_ours(target):
            raise UserError(
                f"output={written} would overwrite {target.name}, which predict did not write. "
                "Choose another name, or add overwrite=true."
            )
        for own in (raster.path, *raster.sidecars):
            if target.exists() and own.exists() and target.samefile(own):
                raise UserError(f"output={written} would overwrite the image's {own.name}.")
    return path


def _layer_path(path: Path, name: str) -> Path:
    return path.with_stem(f"{path.stem}_{name}")


def _targets(path: Path) -> list[Path]:
    """The files of the map at `path`, itself first, without those that a GIS may rewrite."""
    if path.suffix.lower() == ".csv":
        return [path]
    rasters = [path, *(_layer_path(path, name) for name in LAYERS)]
    headers = map(sidecar_of, rasters) if DRIVERS[path.suffix.lower()] == "ENVI" else ()
    return [*rasters, *headers, path.with_suffix(".png")]


def _write_maps(
    path: Path,
    strips: Iterator[Strip],
    raster: Raster,
    model: TrainedModel,
    bands: dict[str, list[str]],
) -> None:
    step, preview = preview_step(raster.shape), []
    with ExitStack() as stack:
        write_classes = stack.enter_context(class_writer(path, raster, model))
        write_layer = {
            name: stack.enter_context(layer_writer(_layer_path(path, name), raster, own))
            for name, own in bands.items()
        }
        for strip in strips:
            write_classes(strip.rows, strip.labels)
            for name, values in strip.layers.items():
                write_layer[name](strip.rows, values)
            preview.append(strip.labels[-strip.rows.start % step :: step, ::step].copy())
    picture = paint(np.concatenate(preview), model.class_ids, model.class_colors)
    figure = map_panels(
        {model.title: picture}, model.class_names, model.class_colors, inches=7, software=MARK
    )
    path.with_suffix(".png").write_bytes(figure)


def _write_table(
    path: Path, strips: Iterator[Strip], model: TrainedModel, bands: dict[str, list[str]]
) -> None:
    names = dict(zip(model.class_ids, model.class_names, strict=True))
    headings = [heading for own in bands.values() for heading in own]
    rows: list[list[Any]] = [["row", "class_id", "class_name", *headings]]
    for strip in strips:
        for row, label in enumerate(strip.labels[:, 0].tolist()):
            values = [f"{value:.4f}" for layer in strip.layers.values() for value in layer[row, 0]]
            rows.append([len(rows), label, names.get(label, ""), *values])
    path.write_text(as_csv(rows), encoding="utf-8")
