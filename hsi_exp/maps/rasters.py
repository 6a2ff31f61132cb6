"""Class maps as GeoTIFF or ENVI classification files that a GIS shows with colours and names."""

import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio
from rasterio.windows import Window

from hsi_exp.data.georeference import georeference_of, offline, opened, same_place
from hsi_exp.errors import UserError
from hsi_exp.loading.common.envi_map import envi_georeference
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.formats.envi import Header
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.files import MARK

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff"} | dict.fromkeys((".img", ".dat", ".bsq"), "ENVI")

Write = Callable[[slice, np.ndarray], None]


def sidecar_of(path: Path) -> Path:
    envi = DRIVERS[path.suffix.lower()] == "ENVI"
    return path.with_suffix(".hdr") if envi else path.with_name(f"{path.name}.aux.xml")


@contextmanager
def _created(path: Path, like: Raster, dtype: str, nodata: float, bands: int = 1) -> Iterator[Any]:
    driver = DRIVERS[path.suffix.lower()]
    profile: dict[str, Any] = (
        {"compress": "deflate", "bigtiff": "if_safer"} if driver == "GTiff" else {}
    )
    if like.georeference:
        profile |= {
            "crs": like.georeference.crs,
            "transform": rasterio.Affine(*like.georeference.transform),
        }
    else:
        profile |= like.control
    height, width, _ = like.shape
    with (
        warnings.catch_warnings(),
        offline(),
        # What a GeoTIFF cannot hold, such as a rotated pole, GDAL puts into the .aux.xml file.
        rasterio.Env(GDAL_PAM_ENABLED=driver == "GTiff"),
    ):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            path, "w", driver, width, height, bands, dtype=dtype, nodata=nodata, **profile
        ) as dataset:
            dataset.update_tags(TIFFTAG_SOFTWARE=MARK)
            yield dataset
    if driver == "ENVI":  # GDAL describes the file by its scratch path.
        header = sidecar_of(path)
        text = header.read_text(encoding="utf-8", errors="replace")
        header.write_text(
            re.sub(r"description = \{.*?\}", f"description = {{{MARK}}}", text, flags=re.S),
            encoding="utf-8",
        )


def check_placeable(path: Path, like: Raster) -> None:
    """An ENVI header cannot describe every grid. A trial file shows whether it holds this one."""
    grid = like.georeference
    if DRIVERS[path.suffix.lower()] != "ENVI" or not (grid or like.control):
        return
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trial = Path(folder, "trial.img")
        with _created(trial, replace(like, shape=(2, 2, 1)), "uint8", 0):
            pass
        with opened(trial, "ENVI") as dataset:
            found = [
                georeference_of(dataset),
                envi_georeference(Header(sidecar_of(trial)).fields)[0],
            ]
    if not all(grid and own and same_place(grid, own, like.shape) for own in found):
        raise UserError(
            f"An ENVI header cannot say exactly where {like.path.name} lies "
            f"({grid or 'by control points'}). Use output={path.with_suffix('.tif').name}"
        )


def _write_rows(dataset: Any, rows: slice, values: np.ndarray) -> None:
    window = Window(0, rows.start, dataset.width, rows.stop - rows.start)
    dataset.write(np.atleast_3d(values).transpose(2, 0, 1).astype(dataset.dtypes[0]), window=window)


@contextmanager
def layer_writer(path: Path, like: Raster, bands: list[str]) -> Iterator[Write]:
    with _created(path, like, "float32", np.nan, len(bands)) as dataset:
        dataset.descriptions = bands
        yield lambda rows, values: _write_rows(dataset, rows, values)


def fits_palette(ids: list[int]) -> bool:
    return min(ids) >= 0 and max(ids) < 65535


@contextmanager
def class_writer(path: Path, like: Raster, model: TrainedModel) -> Iterator[Write]:
    """Ids that fit no palette are written as they are, and a GeoTIFF has their names as tags."""
    ids = model.class_ids
    paletted = fits_palette(ids)
    blank = model.blank
    if paletted and not 0 <= blank <= 65535:
        blank = 255 if max(ids) < 255 else 65535
    dtype = "int32" if not paletted else "uint8" if max(*ids, blank) < 256 else "uint16"
    names = dict(zip(ids, model.class_names, strict=True))
    colors = dict(zip(ids, model.class_colors, strict=True))
    with _created(path, like, dtype, blank) as dataset:
        if dataset.driver == "GTiff":
            dataset.update_tags(1, **{f"CLASS_{i}": name for i, name in names.items()})
            if paletted:
                palette = {i: (*color, 255) for i, color in colors.items()}
                dataset.write_colormap(1, palette | {blank: (0, 0, 0, 0)})
        yield lambda rows, labels: _write_rows(
            dataset, rows, np.where(labels == model.blank, blank, labels)
        )
    if paletted:
        names.setdefault(0, "Unclassified")
        listed = [names.get(value, "") for value in range(max(ids) + 1)]
        if DRIVERS[path.suffix.lower()] == "ENVI":
            _add_envi_classes(sidecar_of(path), listed, colors)
        else:
            _write_categories(sidecar_of(path), listed)


def _add_envi_classes(header: Path, names: list[str], colors: dict[int, list[int]]) -> None:
    # An ENVI list has no way to quote its own commas and braces.
    plain = [name.translate(str.maketrans(",{}\n", ";() ")) or "Unused" for name in names]
    lookup = [str(level) for value in range(len(names)) for level in colors.get(value, (0, 0, 0))]
    text = header.read_text(encoding="utf-8").replace("ENVI Standard", "ENVI Classification")
    text += f"classes = {len(names)}\nclass names = {_envi_list(plain)}\n"
    header.write_text(f"{text}class lookup = {_envi_list(lookup)}\n", encoding="utf-8")


def _envi_list(items: list[str]) -> str:
    """In short lines, since GDAL limits their length."""
    lines = (", ".join(items[start : start + 12]) for start in range(0, len(items), 12))
    return "{" + ",\n ".join(lines) + "}"


def _write_categories(path: Path, names: list[str]) -> None:
    """GDAL, and so QGIS, reads a GeoTIFF's class names from this file."""
    root = ElementTree.parse(path).getroot() if path.exists() else ElementTree.Element("PAMDataset")
    if (band := root.find("PAMRasterBand")) is None:
        band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
    categories = ElementTree.SubElement(band, "CategoryNames")
    for name in names:
        ElementTree.SubElement(categories, "Category").text = name
    ElementTree.ElementTree(root).write(path, encoding="utf-8")
