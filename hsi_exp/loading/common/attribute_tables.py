"""Class names in a raster attribute table, for which rasterio has no reader."""

import re
import struct
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import rasterio.shutil

from hsi_exp.loading.common.delimited import looks_numeric
from hsi_exp.loading.common.naming import usual_label
from hsi_exp.runtime.files import read_text

Columns = dict[str, list[str]]

#: GDAL's numbers for the use of a column, and the headings that they get here.
_USES = {"2": "label", "3": "value", "5": "value"}
_NAMING = re.compile(r"name|class|label|cover|desc|legend", re.I)


def attribute_names(path: Path, dataset: Any) -> dict[int, str]:
    """From GDAL's .aux.xml, ArcGIS's .vat.dbf, or an ERDAS Imagine file itself."""
    if dataset.count != 1:
        return {}
    with suppress(OSError, ValueError, LookupError, ElementTree.ParseError, struct.error):
        columns = _xml_columns(Path(f"{path}.aux.xml")) or _dbf_columns(Path(f"{path}.vat.dbf"))
        if not columns and dataset.driver == "HFA":
            with tempfile.TemporaryDirectory() as folder:
                rasterio.shutil.copy(dataset, Path(folder, "table.vrt"), driver="VRT")
                columns = _xml_columns(Path(folder, "table.vrt"))
        return _names(columns)
    return {}


def _names(columns: Columns) -> dict[int, str]:
    texts = [key for key, own in columns.items() if not all(map(looks_numeric, filter(None, own)))]
    likely = texts if len(texts) == 1 else list(filter(_NAMING.search, texts))
    if (chosen := usual_label(texts) or next(iter(likely), None)) is None:
        return {}
    rows = zip(columns["value"], columns[chosen], strict=True)
    return {int(float(value)): name for value, name in rows if name}


def _xml_columns(path: Path) -> Columns:
    table = ElementTree.parse(path).find(".//GDALRasterAttributeTable") if path.is_file() else None
    if table is None:
        return {}
    keys = [
        _USES.get(field.findtext("Usage", "")) or field.findtext("Name", "").lower()
        for field in table.findall("FieldDefn")
    ]
    rows = [[(cell.text or "").strip() for cell in row] for row in table.findall("Row")]
    first, step = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
    counted = {"value": [str(first + step * n) for n in range(len(rows))]}
    return counted | {key: [row[c] for row in rows] for c, key in enumerate(keys)}


def _dbf_columns(path: Path) -> Columns:
    """pyogrio is not used, since a dBASE file has no signature that keeps other drivers away."""
    if not path.is_file():
        return {}
    raw, page = path.read_bytes(), path.with_suffix(".cpg")
    count, start, length = struct.unpack_from("<IHH", raw, 4)
    starts = range(start, min(start + count * length, len(raw)), length)
    kept = [row for row in starts if raw[row : row + 1] != b"*"]
    encoding = read_text(page).split()[-1] if page.is_file() else "cp1252"
    columns, offset = {}, 1
    for at in range(32, start - 32, 32):
        name, width = raw[at : at + 11].split(b"\0")[0], raw[at + 16]
        cells = (raw[row + offset : row + offset + width] for row in kept)
        columns[_decoded(name, encoding).lower()] = [_decoded(cell, encoding) for cell in cells]
        offset += width
    return columns


def _decoded(cell: bytes, encoding: str) -> str:
    try:
        return cell.decode().strip(" \0")
    except UnicodeError:
        return cell.decode(encoding, "replace").strip(" \0")
