"""Open a file by what it holds, not by what it is called."""

from pathlib import Path

from hsi_exp.data.readers import containers
from hsi_exp.data.readers.arrays import Container
from hsi_exp.data.readers.raster import Raster, reading
from hsi_exp.errors import UserError
from hsi_exp.runtime.files import PathLike, existing_file

_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_file(location: PathLike) -> Container | Raster:
    path = existing_file(location)
    with reading(path):
        with path.open("rb") as file:
            head = file.read(1024)
        _refuse_stand_ins(path, head)
        if head.startswith(b"\x93NUMPY"):
            return Container(path, containers.npy_arrays(path), matlab=False)
        if head.startswith(b"PK\x03\x04"):
            return Container(path, containers.npz_arrays(path), matlab=False)
        if _HDF5 in (head[:8], head[512:520]):
            matlab = head.startswith(b"MATLAB")
            return Container(path, containers.hdf5_arrays(path, matlab), matlab)
        if head.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
            return Container(path, containers.matlab_v5_arrays(path), matlab=True)
        raise UserError(f"{path} is in no known format. Use .mat or .npy.")


def _refuse_stand_ins(path: Path, head: bytes) -> None:
    """What a failed download leaves under the right name."""
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not head:
        raise UserError(f"{path} is empty. Copy or download it again.")
    if text.startswith((b"<!doctype html", b"<html", b"<head", b"<body")):
        raise UserError(f"{path} is an HTML page, not data. Download the file itself again.")
    if text.startswith(b"version https://git-lfs"):
        raise UserError(f"{path} is a Git LFS pointer, not data. Fetch it with `git lfs pull`.")
