"""List the arrays of a file, and read them on request."""

import math
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.naming import plain
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.formats.arrays.matlab_check import real_variables
from hsi_exp.runtime.limits import require_memory

Index = tuple[Any, ...]

_MATLAB_TYPES = {"double": "f8", "single": "f4", "logical": "u1"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass(frozen=True)
class StoredArray:
    """An array in a file, with its axes in the order that the file's author saw."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Index], np.ndarray]
    attributes: dict[str, Any] = field(default_factory=dict)
    #: The names of its axes, in NetCDF.
    dimensions: tuple[str, ...] = ()
    #: The array as a raster, where the file says which axis is which and where they lie.
    raster: Raster | None = None

    def whole(self) -> np.ndarray:
        return np.asarray(self.read((slice(None),) * len(self.shape)))


def _read_whole(
    path: Path, shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], np.ndarray]
) -> StoredArray:
    """For formats that cannot give part of an array."""

    @cache
    def whole() -> np.ndarray:
        require_memory(
            2 * math.prod(shape) * dtype.itemsize,
            f"{path.name} (shape {shape}) can only be read whole, which",
            "Save it as ENVI, GeoTIFF, .npy or MATLAB v7.3, which are read in parts.",
        )
        return load()

    return StoredArray(shape, dtype, lambda index: whole()[index])


def held_array(given: Any) -> StoredArray:
    """An array in memory, of NumPy or another library. Masked values become NaN."""
    if np.ma.is_masked(given):
        given = given.astype(np.result_type(given.dtype, np.float32)).filled(np.nan)
    array = np.asarray(given)
    return StoredArray(array.shape, array.dtype, array.__getitem__)


def matlab_v5_arrays(path: Path) -> dict[str, StoredArray]:
    """An array inside a struct is named as in MATLAB, such as hsi.Data."""
    import scipy.io

    def load(name: str) -> np.ndarray:
        variable, *fields = name.split(".")
        value = scipy.io.loadmat(path, variable_names=[variable], appendmat=False)[variable]
        for inner in fields:
            value = value[inner].item()
        return np.asarray(value)

    return {
        name: _read_whole(path, shape, dtype, partial(load, name))
        for name, (shape, dtype) in real_variables(path).items()
    }


def hdf5_arrays(path: Path, matlab: bool) -> tuple[dict[str, StoredArray], dict[str, Any]]:
    """The arrays; and the file's texts and its groups' attributes. MATLAB reverses its axes."""
    import h5py

    arrays, metadata = {}, {}

    def read(name: str, index: Index) -> np.ndarray:
        with h5py.File(path, "r") as file:
            return np.asarray(file[name][index[::-1]].T if matlab else file[name][index])

    def visit(name: str, node: Any) -> None:
        if name[0] == "#":
            return
        if not isinstance(node, h5py.Dataset):
            metadata.update(_attributes(node.attrs))
        elif node.dtype.kind in "SO" and node.size == 1:
            metadata.update(_attributes({name.rsplit("/")[-1]: node[()]}))
        elif node.dtype.kind in "biuf" and node.shape is not None:
            attributes = _attributes(node.attrs)
            if attributes.get("matlab_class", "double") in _MATLAB_TYPES and not _is_bare_dimension(
                attributes
            ):
                arrays[name.replace("/", ".") if matlab else name] = StoredArray(
                    node.shape[::-1] if matlab else node.shape,
                    node.dtype,
                    partial(read, name),
                    attributes,
                    tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in node.dims),
                )

    with h5py.File(path, "r") as file:
        metadata.update(_attributes(file.attrs))
        file.visititems(visit)
    return arrays, metadata


def netcdf3_arrays(path: Path) -> tuple[dict[str, StoredArray], dict[str, Any]]:
    """Through SciPy, which refuses a short file where NetCDF's own library fills it up."""
    from scipy.io import netcdf_file

    def read(name: str, index: Index) -> np.ndarray:
        with netcdf_file(path) as file:
            return np.array(file.variables[name].data[index])

    with netcdf_file(path) as file:
        return {
            name: StoredArray(
                v.shape, v.data.dtype, partial(read, name), _attributes(v._attributes), v.dimensions
            )
            for name, v in file.variables.items()
            if v.data.dtype.kind in "biuf"
        }, _attributes(file._attributes)


def _is_bare_dimension(attributes: dict[str, Any]) -> bool:
    """NetCDF 4 stores a dimension that has no coordinates as an array of zeros with this name."""
    return str(attributes.get("name")).startswith("This is a netCDF dimension but not")


def _attributes(stored: Any) -> dict[str, Any]:
    """By names in lower case: texts as str, and numbers as flat arrays. Others are left out."""
    found: dict[str, Any] = {}
    for name in stored:
        with suppress(OSError, TypeError):  # h5py cannot read every type.
            values = np.ravel(stored[name])
            if values.dtype.kind in "biuf" and len(values):
                found[plain(name)] = values
            elif len(values) and isinstance(values[0], bytes | str):
                texts = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in values)
                found[plain(name)] = ",".join(texts)
    return found


def _npy_header(path: Path, file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    expected = file.tell() + math.prod(shape) * dtype.itemsize
    if not dtype.hasobject and size != expected:
        raise UserError(
            f"{path} holds {size:,} bytes where its header (shape {shape}, {dtype}) needs "
            f"{expected:,}. It is cut short or damaged; copy it again."
        )
    return shape, dtype


def npy_arrays(path: Path) -> dict[str, StoredArray]:
    with path.open("rb") as file:
        shape, dtype = _npy_header(path, file, path.stat().st_size)
    if dtype.hasobject:
        raise UserError(f"{path} holds pickled objects, which are never loaded. Save numbers.")
    # Mapped anew for each read, so that pages already read do not stay resident.
    return {path.stem: StoredArray(shape, dtype, lambda index: np.load(path, "r")[index])}


def npz_arrays(path: Path) -> dict[str, StoredArray]:
    def load(name: str) -> np.ndarray:
        with np.load(path) as archive:
            return np.asarray(archive[name])

    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    shape, dtype = _npy_header(path, file, member.file_size)
                name = member.filename.removesuffix(".npy")
                if dtype.kind in "biuf":
                    arrays[name] = _read_whole(path, shape, dtype, partial(load, name))
    return arrays
