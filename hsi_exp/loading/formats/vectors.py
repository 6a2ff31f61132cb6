"""Vector files through pyogrio, and tables of points.

pyogrio tries every GDAL driver, and some of those fetch from the web. So a file reaches it only
after its signature has shown a format that holds its own data.
"""

import json
import shutil
import tempfile
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.data.georeference import checked_crs
from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.common.delimited import Cells, decimal_mark, looks_numeric, parse_number
from hsi_exp.loading.common.naming import plain
from hsi_exp.loading.common.raster import reading
from hsi_exp.loading.common.shapes import LONGITUDE_LATITUDE, Shapes
from hsi_exp.runtime.files import read_text
from hsi_exp.runtime.limits import require_memory

ZIPPED_SUFFIXES = (".shp", ".gpkg", ".kml", ".geojson")
_SIGNATURES = (b"\0\0\x27\x0a", b"SQLite format 3\0", b"fgb\x03")
#: GDAL gives these to every KML feature.
_KML_FIELDS = ("timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility")
_DEGREES = (("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("longitude", "latitude"))
_COORDINATES = (("x", "y"), ("easting", "northing"), ("point_x", "point_y"), ("xcoord", "ycoord"))


def is_vector(head: bytes) -> bool:
    """By a file's first bytes. JSON is known by its name."""
    return head.startswith(_SIGNATURES) or _is_kml(head)


def _is_kml(head: bytes) -> bool:
    return b"<kml" in head and b"OGRVRT" not in head and b"WFS" not in head


@dataclass(frozen=True)
class VectorFile:
    path: Path

    def layers(self) -> list[str]:
        with reading(self.path), self._sources() as sources:
            return list(_layers(sources))

    def read(self, layer: str | None, setting: str, encoding: str | None = None) -> Shapes:
        """`setting` is what sets `layer`."""
        import pyogrio.raw
        import shapely

        with reading(self.path), self._sources() as sources:
            layers = _layers(sources)
            if not layers:
                raise UserError(f"{self.path} holds no features with a geometry.")
            if layer is None and len(layers) > 1:
                raise UserError(
                    f"{self.path} has the layers {', '.join(layers)}. Choose one with {setting}."
                )
            if layer is not None and str(layer) not in layers:
                raise unknown(f"layer of {self.path.name}", layer, layers)
            source, name = layers[next(iter(layers)) if layer is None else str(layer)]
            code_page = encoding if source.lower().endswith(".shp") else None
            described, _, wkb, values = pyogrio.raw.read(source, name, code_page, force_2d=True)
            geometries = shapely.from_wkb(wkb, on_invalid="ignore")
        kept = ~shapely.is_missing(geometries) & ~shapely.is_empty(geometries)
        if not kept.any():
            raise UserError(f"{self.path} holds no features with a geometry.")
        attributes = {
            str(field): list(map(_text, own[kept]))
            for field, own in zip(described["fields"], values, strict=True)
            if field not in _KML_FIELDS
        }
        crs = sources[source] or described["crs"]
        if crs == "EPSG:4326" and np.abs(shapely.total_bounds(geometries)).max() > 360:
            crs = None  # GeoJSON is in degrees by its standard, and often is not.
        shapes = Shapes(
            self.path, geometries[kept], {k: v for k, v in attributes.items() if any(v)}
        )
        shapes.layer = name
        if crs and not crs.startswith(("ENGCRS", "LOCAL_CS")) and "Undefined" not in crs[:40]:
            shapes.crs = checked_crs(crs, f"The CRS of {self.path}")
        if not kept.all():
            shapes.notes.append(f"Left out {np.count_nonzero(~kept)} features without a geometry.")
        return shapes

    @contextmanager
    def _sources(self) -> Iterator[dict[str, str | None]]:
        """The names to give pyogrio, each with a CRS that replaces the one that GDAL finds."""
        with tempfile.TemporaryDirectory() as folder:
            files = (
                _unpacked(self.path, Path(folder)) if zipfile.is_zipfile(self.path) else [self.path]
            )
            yield dict(_source(file, Path(folder)) for file in files)


def _unpacked(path: Path, folder: Path) -> list[Path]:
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if not Path(m.filename).name.startswith("._")]
        require_memory(sum(m.file_size for m in members), f"Unpacking {path.name}", "Unpack it.")
        files = [Path(archive.extract(member, folder)) for member in members]
    return [file for file in files if file.suffix.lower() in ZIPPED_SUFFIXES]


def _source(path: Path, folder: Path) -> tuple[str, str | None]:
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(_SIGNATURES[0]):
        companions = [p for p in path.parent.iterdir() if p.stem.lower() == path.stem.lower()]
        for suffix in {".shx", ".dbf"} - {companion.suffix.lower() for companion in companions}:
            raise UserError(f"A shapefile is several files, and {path.stem}{suffix} is missing.")
    if is_vector(head):
        if not set("!#?;") & set(str(path)):
            return str(path), None
        for companion in path.parent.iterdir():  # pyogrio would read the path as a URI.
            if companion.stem == path.stem and companion.is_file():
                shutil.copyfile(companion, folder / f"layer{companion.suffix}")
        return str(folder / f"layer{path.suffix}"), None
    declared = []

    def without_crs(node: dict[str, Any]) -> dict[str, Any]:
        # GDAL would fetch a CRS that is given as a link.
        if "type" in node and isinstance(node.get("crs"), dict):
            declared.append(node.pop("crs").get("properties", {}).get("name", "a link"))
        return node

    content = json.loads(read_text(path), object_hook=without_crs)
    if not isinstance(content, dict) or not {"features", "geometry"} & set(content):
        raise UserError(f"{path} is JSON, but neither GeoJSON nor Esri JSON features.")
    copy = folder / f"{len(list(folder.iterdir()))}.json"
    copy.write_text(json.dumps(content), encoding="utf-8")
    driver = "GeoJSON" if "type" in content else "ESRIJSON"
    return f"{driver}:{copy}", checked_crs(declared[-1], f"The CRS of {path}") if declared else None


def _layers(sources: dict[str, str | None]) -> dict[str, tuple[str, str]]:
    """Each layer's source and its name there. A table, such as QGIS's styles, is no layer."""
    import pyogrio

    return {
        str(name): (source, str(name))
        for source in sources
        for name, geometry in pyogrio.list_layers(source)
        if geometry is not None
        and pyogrio.read_info(source, name, force_feature_count=True)["features"]
    }


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float | np.floating) and np.isnan(value)):
        return ""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return unicodedata.normalize("NFC", str(int(value) if is_whole else value).strip())


def table_points(cells: Cells, decimal: str | None) -> Shapes | None:
    """The points of a table with columns of coordinates or of WKT; None if it has neither."""
    import shapely

    heading, *rows = cells.rows
    columns = {name: [row[c] for row in rows] for c, name in enumerate(heading)}
    titles = {plain(name).replace("_coord", "coord"): name for name in heading}
    for name in titles.keys() & {"wkt", "geometry"}:
        return Shapes(cells.path, shapely.from_wkt(columns.pop(titles[name])), columns)
    pair = next((pair for pair in (*_DEGREES, *_COORDINATES) if set(pair) <= set(titles)), None)
    if pair is None or not rows:
        return None
    written = np.transpose([columns.pop(titles[name]) for name in pair])
    mark = decimal_mark(
        cells, set(filter(looks_numeric, written.flat)), decimal if cells.delimiter else "point"
    )
    points = np.empty(written.shape)
    for (row, axis), cell in np.ndenumerate(written):
        try:
            points[row, axis] = parse_number(cell, mark)
        except ValueError:
            points[row, axis] = np.nan
        if not np.isfinite(points[row, axis]):
            raise UserError(
                f"{cells.path}, line {cells.lines[row + 1]}: '{cell}' is no {pair[axis]}."
            )
    shapes = Shapes(cells.path, shapely.points(points), columns)
    if pair in _DEGREES and np.abs(points).max() <= 360:
        shapes.crs = checked_crs(LONGITUDE_LATITUDE, "")
        shapes.notes.append(
            f"Took {' and '.join(pair)} as WGS 84; dataset.labels_crs changes that."
        )
    return shapes
