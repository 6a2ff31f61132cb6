"""Step 2: open a file with the reader that its content calls for, or else its name."""

import re
import sqlite3
import zipfile
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import Raster, reading
from hsi_exp.loading.common.shapes import Shapes
from hsi_exp.loading.formats import envi, envi_rois, vectors
from hsi_exp.loading.formats.arrays import files
from hsi_exp.loading.formats.arrays.container import Container
from hsi_exp.loading.formats.arrays.netcdf import on_map_grids
from hsi_exp.loading.formats.tables import TextTable
from hsi_exp.loading.formats.vectors import VectorFile
from hsi_exp.loading.formats.vrt import check_vrt
from hsi_exp.loading.unsupported import refuse_stand_ins, unsupported
from hsi_exp.runtime.files import PathLike, existing_file

Opened = Container | Raster | TextTable | VectorFile | Shapes
Source = PathLike | np.ndarray

_HDF5 = b"\x89HDF\r\n\x1a\n"
_GDAL_SIGNATURES = {
    "GTiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "LAN": (b"HEAD74", b"HEADER"),
    "HFA": (b"EHFA_HEADER_TAG",),
    "JP2OpenJPEG": (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"),
    "JPEG": (b"\xff\xd8\xff\xe0", b"\xff\xd8\xff\xe1", b"\xff\xd8\xff\xdb", b"\xff\xd8\xff\xee"),
    "AAIGrid": (b"ncols ", b"NCOLS ", b"ncols\t"),
    "GPKG": (b"SQLite format 3\0",),
}
_GDAL_SUFFIXES = {".sdat": "SAGA", ".rst": "RST"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
_JSON_SUFFIXES = (".geojson", ".json")


def open_file(
    location: Source, role: str = "image", alpha: str | None = None, plain: bool = False
) -> Opened:
    """An array in memory is opened like a file that holds only it, and is named by its `role`.

    With `plain`, NetCDF and ENVI values are decoded as they were for models before format 3.
    """
    if hasattr(location, "__array__"):
        return Container(Path(role), {role: files.held_array(location)}, matlab=False)
    assert not isinstance(location, np.ndarray)
    path = existing_file(location)
    with reading(path):
        with path.open("rb") as file:
            head = file.read(1024)
        refuse_stand_ins(path, head)
        opened = (
            _as_arrays(path, head, plain) or _as_labels(path, head) or _as_raster(path, head, alpha)
        )
        return opened or _by_name(path, head, alpha, plain)


def _as_arrays(path: Path, head: bytes, plain: bool) -> Opened | None:
    if head.startswith(b"\x93NUMPY"):
        return Container(path, files.npy_arrays(path), matlab=False)
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            names = [name.lower() for name in archive.namelist()]
        if "xl/workbook.xml" in names:
            return TextTable(path, workbook=True)
        if any(name.endswith(".npy") for name in names):
            return Container(path, files.npz_arrays(path), matlab=False)
        if any(name.endswith(vectors.ZIPPED_SUFFIXES) for name in names):
            return VectorFile(path)
    if _HDF5 in (head[:8], head[512:520]):
        matlab = head.startswith(b"MATLAB") or (head[:8] != _HDF5 and path.suffix == ".mat")
        arrays, metadata = files.hdf5_arrays(path, matlab)
        return Container(path, on_map_grids(path, arrays, plain), matlab, metadata)
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        arrays, metadata = files.netcdf3_arrays(path)
        return Container(path, on_map_grids(path, arrays, plain), False, metadata)
    if head.startswith(b"MATLAB"):
        return Container(path, files.matlab_v5_arrays(path), matlab=True)
    return None


def _as_labels(path: Path, head: bytes) -> Opened | None:
    if vectors.is_vector(head) and not (head.startswith(b"SQLite") and _holds_only_rasters(path)):
        return VectorFile(path)
    if b"<RegionsOfInterest" in head:
        return envi_rois.xml_rois(path)
    if b"; Number of ROIs" in head.replace(b"\0", b""):
        return envi_rois.ascii_rois(path)
    return None


def _as_raster(path: Path, head: bytes, alpha: str | None) -> Raster | None:
    if head.startswith(b"\x89PNG") or (head.startswith(b"BM") and path.suffix.lower() == ".bmp"):
        from hsi_exp.loading.formats.pictures import open_picture

        return open_picture(path, alpha)
    if b"<VRTDataset" in head.split(b"\0")[0]:
        sources = check_vrt(path, partial(_require_pixels, path))
        raster = _through_gdal(path, "VRT", alpha)
        raster.sidecars += sources
        return raster
    drivers = [name for name, starts in _GDAL_SIGNATURES.items() if head.startswith(starts)]
    return _through_gdal(path, drivers[0], alpha) if drivers else None


def _by_name(path: Path, head: bytes, alpha: str | None, plain: bool) -> Opened:
    suffix = path.suffix.lower()
    header = path if suffix == ".hdr" else envi.header_of(path)
    if header and _is_esri_header(header):
        raw = (header.with_suffix(end) for end in (".bil", ".bsq", ".bip", ".flt"))
        data = next(filter(Path.is_file, raw), path) if path == header else path
        return _through_gdal(data, "EHdr", alpha)
    if path == header:
        return envi.open_envi(path, plain=plain)
    # A table or vectors may share their stem with an ENVI image.
    other_kind = suffix in (*_TABLE_SUFFIXES, *_JSON_SUFFIXES, *envi.NEVER_DATA)
    if header and (not other_kind or envi.Header(header).size == path.stat().st_size):
        return envi.open_envi(header, path, plain)
    if suffix in _GDAL_SUFFIXES:
        return _through_gdal(path, _GDAL_SUFFIXES[suffix], alpha)
    if re.fullmatch(r"L\w+_MTL|MTD_(MSIL\w+|TL)", path.stem):
        raise UserError(
            f"{path} is a product's metadata. Only that of Landsat Collection 2, and Sentinel-2's "
            "MTD_MSIL2A.xml, opens as an image. Name the band files instead."
        )
    if suffix in _JSON_SUFFIXES:
        return VectorFile(path)
    if suffix in _TABLE_SUFFIXES and not head.startswith(b"!table"):
        return TextTable(path)
    if suffix == ".mat":
        raise UserError(
            f"{path} has no MATLAB v5 header. If it is a MATLAB v4 file, save it again with -v7."
        )
    raise unsupported(path, head)


def _through_gdal(path: Path, driver: str, alpha: str | None) -> Raster:
    from hsi_exp.loading.formats.gdal import open_gdal

    return open_gdal(path, driver, alpha)


def _require_pixels(vrt: Path, source: Path) -> None:
    from hsi_exp.loading.formats.gdal import refuse_indirect_sidecars

    refuse_indirect_sidecars(source)
    if not isinstance(open_file(source), Raster | Container):
        raise UserError(f"{vrt} names {source}, which is not a raster.")


def _is_esri_header(header: Path) -> bool:
    with header.open("rb") as file:
        text = file.read(1024).upper()
    return b"NROWS" in text and b"ENVI" not in text


def _holds_only_rasters(path: Path) -> bool:
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if "gpkg_contents" not in tables:
            raise UserError(f"{path} is an SQLite database. Export its layer as a GeoPackage.")
        kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    return "features" not in kinds and bool(kinds - {"attributes"})
