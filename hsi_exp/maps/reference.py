"""Reference points, from a DataFrame, a vector file, a workbook or delimited text."""

import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from hsi_exp.data.georeference import checked_crs
from hsi_exp.errors import UserError
from hsi_exp.loading.common.delimited import (
    MISSING,
    Cells,
    decimal_mark,
    looks_numeric,
    parse_number,
    read_cells,
    read_sheet,
)
from hsi_exp.loading.common.naming import plain
from hsi_exp.loading.common.raster import reading
from hsi_exp.loading.common.shapes import Shapes
from hsi_exp.loading.formats.vectors import VectorFile, is_vector, table_points
from hsi_exp.runtime.files import PathLike, existing_file

#: A shapefile cuts the names of its columns to ten letters.
_CUT_NAMES = {"stratum_ar": "stratum_area", "stratum_po": "stratum_points"}
_SUMS = ("total", "totals", "grand total", "sum")
_MEASURED = ("x", "y", "lon", "lat", "longitude", "latitude", "easting", "northing", "stratum_area")


@dataclass(frozen=True)
class Points:
    """`columns` holds text by plain names, and `labels` what messages call each row."""

    source: str
    x: np.ndarray
    y: np.ndarray
    crs: str | None
    references: list[str]
    columns: dict[str, list[str]]
    labels: list[str]
    decimal: str
    notes: list[str]

    def numbers(self, column: str) -> np.ndarray:
        """NaN where a cell is empty."""
        try:
            return np.array([parse_number(cell, self.decimal) for cell in self.columns[column]])
        except ValueError as error:
            raise UserError(
                f"The column {column} of {self.source} holds '{error}', which is no number. "
                "Restore it from the sample as it was drawn."
            ) from error


def read_points(
    source: pd.DataFrame | PathLike,
    column: str,
    crs: str | None,
    layer: str | None,
    decimal: str | None,
    encoding: str | None,
) -> Points:
    found = _read(source, layer, encoding)
    notes = []
    if isinstance(found, Cells):
        if found.rows[1:] and any(cell.lower().rstrip(":") in _SUMS for cell in found.rows[-1][:2]):
            notes.append("Left out the last row, which holds totals.")
            found = replace(found, rows=found.rows[:-1], lines=found.lines[:-1])
        mark = _decimal_mark(found, decimal)
        shapes = _table_shapes(found, mark)
        word = "row" if isinstance(source, pd.DataFrame) else "line"
        labels = [f"{word} {line}" for line in found.lines[-len(shapes.geometries) :]]
    else:
        shapes, mark = found, "."
        labels = [f"feature {n + 1}" for n in range(len(shapes.geometries))]
    name = shapes.path.name
    columns = {_CUT_NAMES.get(plain(k), plain(k)): own for k, own in shapes.attributes.items()}
    if plain(column) not in columns:
        raise UserError(
            f"{name} has no column '{column}'. Name the one that holds the true classes with "
            f"column=NAME. It has: {', '.join(shapes.attributes) or 'none'}."
        )
    if "id" in columns:
        labels = [f"id {i}" if i else own for i, own in zip(columns["id"], labels, strict=True)]
    if (shapely.get_num_coordinates(shapes.geometries) != 1).any():
        raise UserError(
            f"{name} holds shapes that are not single points. The estimates need points that were "
            "drawn at random, as by `hsi-exp sample`."
        )
    x, y = shapely.get_coordinates(shapes.geometries).T
    notes += shapes.notes
    if crs is None:
        if shapes.crs_fault:
            raise UserError(shapes.crs_fault.replace("dataset.labels_crs", "crs"))
        if shapes.crs_note:
            notes.append(shapes.crs_note.replace("dataset.labels_crs", "crs=..."))
        crs = shapes.crs or _stated_crs(name, columns, source)
    crs = None if crs is None else checked_crs(crs, f"The CRS of {name}")
    return Points(name, x, y, crs, columns[plain(column)], columns, labels, mark, notes)


def _read(
    source: pd.DataFrame | PathLike, layer: str | None, encoding: str | None
) -> Cells | Shapes:
    if isinstance(source, pd.DataFrame):
        cells = source.astype(object).where(source.notna(), "").to_numpy()
        rows = [[str(cell).strip() for cell in row] for row in (source.columns, *cells)]
        return Cells(Path("the table"), rows, list(range(-1, len(source))), "")
    if not isinstance(source, str | Path):
        raise UserError(
            f"The reference must be a DataFrame or a file's path, not {type(source).__name__}."
        )
    path = existing_file(source)
    with path.open("rb") as file:
        head = file.read(1024)
    suffix = path.suffix.lower()
    if is_vector(head) or suffix in (".json", ".geojson", ".zip", ".kmz"):
        return VectorFile(path).read(layer, "layer=NAME", encoding)
    if suffix in (".xls", ".ods", ".tif", ".tiff", ".img"):
        raise UserError(f"The reference must be points in a GeoPackage, .csv or .xlsx, not {path}.")
    try:
        with reading(path):
            return read_sheet(path, layer) if head[:2] == b"PK" else read_cells(path, encoding)
    except UserError as error:
        raise UserError(str(error).replace("dataset.image_key", "layer=NAME")) from error


def _decimal_mark(cells: Cells, given: str | None) -> str:
    if not cells.delimiter:
        return "."
    measured = [c for c, name in enumerate(cells.rows[0]) if plain(name) in _MEASURED]
    numbers = {row[c] for row in cells.rows for c in measured or range(len(row))}
    return decimal_mark(cells, set(filter(looks_numeric, numbers)), given)


def _table_shapes(cells: Cells, mark: str) -> Shapes:
    with reading(cells.path):
        shapes = table_points(cells, "point" if mark == "." else "comma")
    if shapes is None or not len(shapes.geometries):
        raise UserError(
            f"{cells.path} needs the columns x and y, or lon and lat, and a row for each point. "
            f"It has {len(cells.rows) - 1} rows under: {', '.join(cells.rows[0])}."
        )
    return shapes


def _stated_crs(name: str, columns: dict[str, list[str]], source: object) -> str | None:
    """A GeoDataFrame's own, or that in the column `crs`."""
    if (own := getattr(getattr(source, "geometry", None), "crs", None)) is not None:
        return str(own)
    stated = {cell for cell in columns.get("crs", []) if cell.lower() not in MISSING}
    if len(stated) > 1:
        raise UserError(
            f"The column crs of {name} holds {len(stated)} values. Give the right one with crs=..."
        )
    return stated.pop() if stated else None


def class_of(text: str, names: dict[int, str]) -> int | str | None:
    """A class's id, by its id or name; the text itself if it is neither; None if it is empty."""
    text = " ".join(unicodedata.normalize("NFC", text).removeprefix("'").split())
    whole, _, decimals = text.replace(",", ".").partition(".")
    is_id = whole.removeprefix("-").isdecimal() and decimals in ("", "0", "00")
    if is_id and int(whole) in names:
        return int(whole)
    for same in (str, str.casefold):
        named = [i for i, name in names.items() if same(" ".join(name.split())) == same(text)]
        if text and len(named) > 1:
            raise UserError(f"The classes {named} are all called '{text}'. Give their ids instead.")
        if text and named:
            return named[0]
    if is_id:
        return int(whole)
    return None if text.lower() in MISSING else text.casefold()
