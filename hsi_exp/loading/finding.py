"""Step 1: find the files that a path, a list, a glob or a folder means."""

import glob
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.naming import band_like, distinctive, natural_order
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.opening import Source, open_file
from hsi_exp.loading.sensors.flags import CAUSES, flag_name
from hsi_exp.loading.sensors.registry import products_in
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.files import matches_of, user_path

Sources = Source | Sequence[Source]

#: Of a folder's files, only those of the first of these kinds that it holds are read.
_KINDS = [".tif .tiff .jp2", ".hdr", ".nc .h5 .he5 .mat .npy .npz", ".img .lan .gis .asc .vrt"]
_KINDS += [".shp .gpkg .geojson .kml", ".png"]
_SIDECARS = (".aux.xml", ".ovr", ".msk", ".aux", ".tfw", ".pgw", ".j2w", ".wld", ".sta", ".enp")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".shp.xml")
_FOLDER_FORMATS = {
    ".gdb": "an Esri geodatabase. Export the layer as a GeoPackage.",
    ".zarr": "a Zarr store. Save it as NetCDF, or give its array to hsi_exp.load_scene.",
    ".safe": "a Sentinel product without MTD_MSIL2A.xml, and only Level-2A opens as a whole. "
    "Name its bands, as in '{}/GRANULE/*/IMG_DATA/**/*_B0*.jp2'.",
}


def find_files(
    given: Sources,
    notes: list[str],
    label_files: Sequence[Source] | None = None,
    products: bool = False,
) -> list[Source]:
    """The files to open. A list keeps its order; a glob or a folder is sorted, without sidecars.

    When an image is sought, `label_files` are left out, and so are strays among band files.
    With `products`, a product's folder means its metadata file.
    """
    if isinstance(given, list | tuple):
        if not given:
            raise UserError("The list of files is empty.")
        if isinstance(given[0], list | tuple | int | float):
            return [np.asarray(given)]
        return [
            source for item in given for source in find_files(item, notes, label_files, products)
        ]
    written: Any = given
    if hasattr(given, "__array__") or user_path(written).is_file():
        return [written]
    path = user_path(written)
    if not path.is_dir() and not glob.has_magic(str(path)):
        return [path]
    if label_files is not None and (described := _products(path, products)):
        return list(described)
    taken = {user_path(other) for other in label_files or () if not hasattr(other, "__array__")}  # type: ignore[arg-type]
    listed = _in_folder(path) if path.is_dir() else _matching(path)
    found = [file for file in listed if file not in taken]
    if not found:
        problem = "holds no file of a known format" if path.is_dir() else "matches no file"
        raise UserError(f"{path} {problem}. Check the path.")
    found.sort(key=natural_order)
    if (
        path.is_dir()
        and label_files is not None
        and (left := _other_images(path, {*listed, *taken}))
    ):
        notes.append(f"Left out {left}: of another format than {found[0].name}.")
    is_band = band_like([file.stem for file in found])
    has_strays = label_files is not None and 1 < sum(is_band) < len(found)
    if has_strays and _has_one_band(found[is_band.index(True)]):
        strays = [file for file, kept in zip(found, is_band, strict=True) if not kept]
        flags = [file for file in strays if products and flag_name(file.stem) in CAUSES]
        if left := abridged([file.name for file in strays if file not in flags]):
            notes.append(f"Left out {left}: not named like the others. A list is read whole.")
        found = [file for file in found if file not in strays] + flags
    return list(found)


def names_of(sources: Sequence[Source]) -> list[str]:
    """A different name for each: its file's, with its folder's where that is needed."""
    paths = [
        Path(f"image{n}" if hasattr(s, "__array__") else str(s)) for n, s in enumerate(sources, 1)
    ]
    names = [path.stem for path in paths]
    if len(set(names)) < len(names):
        names = [f"{path.parent.name}_{path.stem}" for path in paths]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}_{n}" for n, name in enumerate(names, 1)]


def paired_by_name(images: Sequence[Source], labels: Sequence[Source]) -> list[int] | None:
    """For each image, the position of the labels with its name, if all have some."""
    if len(images) != len(labels):
        return None
    ours, theirs = (distinctive(names_of(sources)) for sources in (images, labels))
    if len(set(ours)) < len(ours) or set(ours) != set(theirs):
        return None
    return [theirs.index(name) for name in ours]


def _products(path: Path, wanted: bool) -> list[Path]:
    """The products in a folder, or in the folders that a glob matches."""
    matches = [path] if path.is_dir() else sorted(matches_of(path))
    if not all(match.is_dir() for match in matches):
        return []
    # A SAFE folder can be read in no other way.
    folders = [match for match in matches if wanted or match.suffix.lower() == ".safe"]
    return [file for folder in folders for file in products_in(folder)]


def _has_one_band(path: Path) -> bool:
    opened = open_file(path)
    return isinstance(opened, Raster) and opened.shape[2] == 1


def _in_folder(folder: Path) -> list[Path]:
    if advice := _FOLDER_FORMATS.get(folder.suffix.lower()):
        raise UserError(f"{folder} is {advice.format(folder.name)}")
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    kinds = ([path for path in files if path.suffix.lower() in kind.split()] for kind in _KINDS)
    return next(filter(None, kinds), [])


def _other_images(folder: Path, read: set[Path]) -> str:
    """A header or a data file beside one that is read is no further image."""
    suffixes = " ".join(_KINDS[:4]).split()
    stems = {name for file in read for name in (file.name, file.stem)}
    files = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in suffixes)
    return abridged([f.name for f in files if f.stem not in stems and not f.name.startswith(".")])


def _matching(pattern: Path) -> list[Path]:
    files = [path for path in matches_of(pattern) if path.is_file()]
    files = [path for path in files if not path.name.lower().endswith(_SIDECARS + _SHAPEFILE_PARTS)]
    headers = {path for path in files if path.suffix.lower() == ".hdr"}
    data = {name for path in set(files) - headers for name in (path, path.with_suffix(""))}
    return [path for path in files if path not in headers or path.with_suffix("") not in data]
