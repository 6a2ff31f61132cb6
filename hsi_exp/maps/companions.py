"""Which files beside a map are ours to replace, and which a GIS derived from an earlier map."""

import warnings
from contextlib import suppress
from pathlib import Path

from rasterio.errors import RasterioError

from hsi_exp.data.georeference import opened
from hsi_exp.maps.rasters import DRIVERS, sidecar_of
from hsi_exp.runtime.files import MARK

_MARKED_BYTES = 2**20
#: Statistics, pyramids, masks and attribute tables, which a GIS names after the whole file.
_DERIVED = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".aux", ".enp", ".sta")
_ATTRIBUTE_TABLES = (".vat.dbf", ".vat.cpg")


def derived_files(path: Path) -> list[Path]:
    """Those that would show the old pixels if they stayed beside a new file at `path`."""
    found = [path.with_name(path.name + ending) for ending in (*_DERIVED, *_ATTRIBUTE_TABLES)]
    # Pyramids in ERDAS's form replace the suffix, and say inside which file they belong to.
    for pyramid in (path.with_suffix(".aux"), path.with_suffix(".rrd")):
        if pyramid.is_file() and path.name.encode() in _ends_of(pyramid):
            found.append(pyramid)
    return [file for file in found if file.is_file()]


def is_ours(path: Path) -> bool:
    """Whether it is empty or has our mark, which for raw ENVI data is in the header."""
    driver = DRIVERS.get(path.suffix.lower())
    if driver == "ENVI" and sidecar_of(path).exists():
        path = sidecar_of(path)
    if driver == "GTiff":  # Pyramids that a GIS adds inside the file can move the mark anywhere.
        with (
            suppress(RasterioError),
            warnings.catch_warnings(action="ignore"),
            opened(path, driver) as dataset,
        ):
            return bool(dataset.tags().get("TIFFTAG_SOFTWARE") == MARK)
    content = _ends_of(path)
    return not content or content.startswith(b"row,class_id,") or MARK.encode() in content


def _ends_of(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(_MARKED_BYTES)
        file.seek(max(0, path.stat().st_size - _MARKED_BYTES))
        return head + file.read()
