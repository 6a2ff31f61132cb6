"""Files that are not read, named for what they are."""

import zipfile
from pathlib import Path

from hsi_exp.errors import UserError

_OTHER_RASTER = "a raster that is not read here"
_UNPACK = "Unpack it, and give the path of the file inside."
_TO_TIFF = "Convert it to GeoTIFF, with QGIS or gdal_translate."
_TO_TABLE = "Save it as .xlsx or CSV."
_TO_VECTOR = "Export it as a GeoPackage or a shapefile."
_SIGNATURES = {
    b"\x0e\x03\x13\x01": ("an HDF4 file", _TO_TIFF),
    b"CDF\x05": ("a NetCDF file of the CDF-5 kind", "Convert it to NetCDF 4, with nccopy -k nc4."),
    b"\x1f\x8b\x08": ("a gzip archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    b"\xd0\xcf\x11\xe0": ("an old Office file", _TO_TABLE),
    b"%PDF-": ("a PDF document", _TO_TIFF),
    b"PAR1": ("a Parquet file", "Save it as CSV or, if it has geometries, as a GeoPackage."),
    b"LASF": ("a point cloud", "Make a raster of it first."),
}
_SUFFIXES = {
    ".ecw .sid .pix .ers .ntf .grd .gif .webp .grib .grb .dim": (_OTHER_RASTER, _TO_TIFF),
    ".gml .gpx .tab .mif .dxf .evf": ("a vector file that is not read here", _TO_VECTOR),
    ".dbf .shx .prj .cpg": ("a part of a shapefile", "Give its .shp file."),
    ".qgs .qgz .aprx .mxd .lyrx": ("a GIS project", "Give one of its layers' files."),
    ".pkl .pickle .pt .joblib": ("a pickle, and those are never loaded", "Save it as .npy."),
    ".rds .rdata .ods .asd": ("a table that is not read here", _TO_TABLE),
    ".roi": ("a binary file of ENVI ROIs", "In ENVI, export them as ASCII or as a shapefile."),
    ".tar": ("a tar archive", _UNPACK),
    ".xml": ("an XML file, but not of ENVI ROIs, KML or a VRT", "Give the data file itself."),
}


def refuse_stand_ins(path: Path, head: bytes) -> None:
    """Refuse what a failed download leaves under the name of the real file."""
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not head:
        raise UserError(f"{path} is empty. Copy or download it again.")
    if text.startswith((b"<!doctype html", b"<html", b"<head", b"<body")):
        raise UserError(f"{path} is an HTML page, not data. Download the file itself again.")
    if text.startswith(b"version https://git-lfs"):
        raise UserError(f"{path} is a Git LFS pointer, not data. Fetch it with `git lfs pull`.")


def unsupported(path: Path, head: bytes) -> UserError:
    known = [kind for signature, kind in _SIGNATURES.items() if head.startswith(signature)]
    known += [kind for ends, kind in _SUFFIXES.items() if path.suffix.lower() in ends.split()]
    if known:
        what, remedy = known[0]
        return UserError(f"{path} is {what}. {remedy}")
    if zipfile.is_zipfile(path):
        return UserError(f"{path} is a zip archive without vectors or NumPy arrays. {_UNPACK}")
    return UserError(
        f"{path} is in no known format, and has no ENVI header ({path.stem}.hdr) beside it. Use "
        "GeoTIFF, ENVI, NetCDF, HDF5, MATLAB, NumPy or CSV; for labels also vectors."
    )
