"""Vector files through pyogrio, and tables of points.

pyogrio tries every GDAL driver, and some of those fetch from the web. So a file reaches it only
after its signature has shown a format that holds its own data.
"""

import codecs
import json
import re
import shutil
import tempfile
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hsi_exp.data.georeference import checked_crs
from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.common.delimited import (
    Cells,
    decimal_mark,
    looks_numeric,
    parse_number,
    without_units,
)
from hsi_exp.loading.common.naming import plain
from hsi_exp.loading.common.raster import reading
from hsi_exp.loading.common.shapes import LONGITUDE_LATITUDE, Shapes, in_degrees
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


class _Source(NamedTuple):
    #: The name to give pyogrio.
    name: str
    #: The CRS that a JSON file states, which GDAL is not shown.
    crs: str | None = None


@dataclass(frozen=True)
class VectorFile:
    path: Path

    def layers(self) -> list[str]:
        with reading(self.path), self._sources() as sources:
            return list(_layers(sources))

    def read(self, layer: str | None, setting: str, encoding: str | None = None) -> Shapes:
        """`setting` is what sets `layer`."""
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
            layer = next(iter(layers)) if layer is None else str(layer)
            source, name = layers[layer]
            described, wkb, columns, notes = _features(source.name, name, encoding)
            geometries = shapely.from_wkb(wkb, on_invalid="ignore")
        kept = ~shapely.is_missing(geometries) & ~shapely.is_empty(geometries)
        if not kept.any():
            raise UserError(f"{self.path} holds no features with a geometry.")
        attributes = {
            field: list(map(_text, own[kept]))
            for field, own in columns.items()
            if field not in _KML_FIELDS
        }
        shapes = Shapes(self.path, geometries[kept], attributes, layer=layer, notes=notes)
        shapes.measured = tuple(field for field, own in columns.items() if own.dtype.kind == "f")
        crs = source.crs or described["crs"]
        if not source.crs and crs == "EPSG:4326" and not in_degrees(shapes.geometries):
            crs = None  # GeoJSON is in degrees by its standard, and often is not.
        if crs and not crs.startswith(("ENGCRS", "LOCAL_CS")) and "Undefined" not in crs[:40]:
            try:
                shapes.crs = checked_crs(crs, f"The CRS of {self.path}")
            except UserError as error:
                shapes.crs_fault = str(error)
        if not kept.all():
            shapes.notes.append(f"Left out {np.count_nonzero(~kept)} features without a geometry.")
        return shapes

    @contextmanager
    def _sources(self) -> Iterator[dict[str, _Source]]:
        """The file, or each one in a zip by its path there."""
        with tempfile.TemporaryDirectory() as folder:
            root, files = self.path.parent, [self.path]
            if zipfile.is_zipfile(self.path):
                root = Path(folder, "unpacked")
                files = _unpacked(self.path, root)
            yield {
                file.relative_to(root).as_posix(): _source(file, Path(tempfile.mkdtemp(dir=folder)))
                for file in files
            }


def _features(
    source: str, layer: str, encoding: str | None
) -> tuple[dict[str, Any], np.ndarray, dict[str, np.ndarray], list[str]]:
    """A layer's description, geometries and attributes, and a note on a guessed encoding."""
    import pyogrio.raw

    def read(code_page: str | None) -> tuple[dict[str, Any], np.ndarray, dict[str, np.ndarray]]:
        described, _, wkb, values = pyogrio.raw.read(source, layer, code_page, force_2d=True)
        return described, wkb, dict(zip(map(str, described["fields"]), values, strict=True))

    path = Path(source)
    if path.suffix.lower() != ".shp":
        return *read(None), []
    if encoding or ".cpg" in (companions := _companions(path)):
        return *read(encoding), []
    described, wkb, columns = read("ISO-8859-1")  # It keeps every byte.
    cells = (cell for own in columns.values() if own.dtype == object for cell in own)
    foreign = {text for text in (*columns, *cells) if isinstance(text, str) and not text.isascii()}
    if not foreign:
        return described, wkb, columns, []
    if decoded := _as_utf8(foreign):
        for own in columns.values():
            if own.dtype == object:
                own[:] = [decoded.get(cell, cell) for cell in own]
        return described, wkb, {decoded.get(key, key): own for key, own in columns.items()}, []
    with companions[".dbf"].open("rb") as file:
        names_page = file.read(30)[29] not in (0, 0x57)  # Programs write these for any text.
    taken = "the code page in its .dbf" if names_page else "Windows-1252"
    note = f"{path.name} has no .cpg: took its text as {taken}; dataset.encoding changes that."
    return *read(None if names_page else "CP1252"), [note]


def _as_utf8(texts: set[str]) -> dict[str, str]:
    """Each text's bytes as UTF-8, or nothing if they are not. A field may cut a letter short."""
    decoder = codecs.getincrementaldecoder("utf-8")
    try:
        decoded = {text: decoder().decode(text.encode("latin-1")) for text in texts}
    except UnicodeError:
        return {}
    return {} if "".join(decoded.values()).isascii() else decoded


def _companions(path: Path) -> dict[str, Path]:
    """The files of a shapefile, by suffix."""
    return {
        p.suffix.lower(): p for p in path.parent.iterdir() if p.stem.lower() == path.stem.lower()
    }


def _unpacked(path: Path, folder: Path) -> list[Path]:
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if not Path(m.filename).name.startswith("._")]
        require_memory(sum(m.file_size for m in members), f"Unpacking {path.name}", "Unpack it.")
        files = [Path(archive.extract(member, folder)) for member in members]
    return [file for file in files if file.suffix.lower() in ZIPPED_SUFFIXES]


def _source(path: Path, folder: Path) -> _Source:
    with path.open("rb") as file:
        head = file.read(1024)
    if head.startswith(_SIGNATURES[0]):
        for suffix in {".shx", ".dbf"} - set(_companions(path)):
            raise UserError(f"A shapefile is several files, and {path.stem}{suffix} is missing.")
    if is_vector(head):
        if not set("!#?;") & set(str(path)):
            return _Source(str(path))
        for companion in path.parent.iterdir():  # pyogrio would read the path as a URI.
            if companion.stem == path.stem and companion.is_file():
                shutil.copyfile(companion, folder / f"layer{companion.suffix}")
        return _Source(str(folder / f"layer{path.suffix}"))
    declared = []

    def without_crs(node: dict[str, Any]) -> dict[str, Any]:
        # GDAL would fetch a CRS that is given as a link.
        if "type" in node and isinstance(node.get("crs"), dict):
            declared.append(node.pop("crs").get("properties", {}).get("name", "a link"))
        return node

    content = json.loads(read_text(path), object_hook=without_crs)
    if not isinstance(content, dict) or not {"features", "geometry"} & set(content):
        raise UserError(f"{path} is JSON, but neither GeoJSON nor Esri JSON features.")
    copy = folder / (re.sub("[!#?;]", "_", path.stem) + ".json")
    copy.write_text(json.dumps(content), encoding="utf-8")
    driver = "GeoJSON" if "type" in content else "ESRIJSON"
    return _Source(f"{driver}:{copy}", str(declared[-1]) if declared else None)


def _layers(sources: dict[str, _Source]) -> dict[str, tuple[_Source, str]]:
    """Each layer's source and its name there. A table, such as QGIS's styles, is no layer.

    Layers of one name go by the paths of their files.
    """
    import pyogrio

    found = [
        (file, str(name))
        for file, source in sources.items()
        for name, geometry in pyogrio.list_layers(source.name)
        if geometry is not None
        and pyogrio.read_info(source.name, name, force_feature_count=True)["features"]
    ]
    in_file, of_name = Counter(file for file, _ in found), Counter(name for _, name in found)
    layers = {}
    for file, name in found:
        by_path = file if in_file[file] == 1 else f"{file}/{name}"
        layers[name if of_name[name] == 1 else by_path] = sources[file], name
    return layers


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float | np.floating) and np.isnan(value)):
        return ""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return unicodedata.normalize("NFC", str(int(value) if is_whole else value).strip())


def table_points(cells: Cells, decimal: str | None) -> Shapes | None:
    """The points of a table with columns of coordinates or of WKT; None if it has neither."""
    import shapely

    cells, notes = without_units(cells)
    heading, *rows = cells.rows
    columns = {name: [row[c] for row in rows] for c, name in enumerate(heading)}
    titles = {plain(name).replace("_coord", "coord"): name for name in heading}
    for name in titles.keys() & {"wkt", "geometry"}:
        return Shapes(cells.path, shapely.from_wkt(columns.pop(titles[name])), columns, notes=notes)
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
    shapes = Shapes(cells.path, shapely.points(points), columns, notes=notes)
    if pair in _DEGREES and in_degrees(shapes.geometries):
        shapes.crs = checked_crs(LONGITUDE_LATITUDE, "")
        shapes.crs_note = f"Took {' and '.join(pair)} as WGS 84; dataset.labels_crs changes that."
    return shapes
