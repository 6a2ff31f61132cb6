"""A bounded cache of arrays, in memory and optionally on disk."""

import contextlib
import os
import threading
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import platformdirs

from hsi_exp.errors import UserError
from hsi_exp.runtime.bounded import BoundedCache
from hsi_exp.runtime.files import atomic, user_path
from hsi_exp.runtime.identity import code_version, digest
from hsi_exp.runtime.libraries import library_digest

Arrays = tuple[np.ndarray, ...]

_DEFAULT_DISK_GB = "2"
_ABANDONED_SECONDS = 3600


def _size(arrays: Arrays) -> int:
    return sum(array.nbytes for array in arrays)


memory = BoundedCache(256 * 2**20, _size)
_without_disk = threading.Event()


def cache_folder() -> Path:
    return user_path(os.environ.get("HSI_EXP_CACHE") or platformdirs.user_cache_dir("hsi-exp"))


def cached(key: tuple[object, ...], compute: Callable[[], Arrays], *, disk: bool = False) -> Arrays:
    """`compute()`, or its earlier result for the same key and code version. Do not modify it."""
    name = digest(code_version(), library_digest(set()), *key)

    def through_disk() -> Arrays:
        path = cache_folder() / "features" / f"{name}.npz"
        arrays = _load(path)
        if arrays is None:
            arrays = compute()
            _save(path, arrays)
        return arrays

    return memory.get(name, through_disk if disk and not _without_disk.is_set() else compute)


@contextlib.contextmanager
def emptied() -> Iterator[None]:
    """The enclosed work finds nothing that was computed before it."""
    memory.clear()
    _without_disk.set()
    try:
        yield
    finally:
        _without_disk.clear()


def _disk_bytes() -> float:
    setting = os.environ.get("HSI_EXP_CACHE_GB") or _DEFAULT_DISK_GB
    try:
        return float(setting) * 2**30
    except ValueError as error:
        raise UserError(f"HSI_EXP_CACHE_GB must be a number, not {setting!r}.") from error


def _load(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file) as archive:
            arrays = tuple(archive[name] for name in archive.files)
        os.utime(path)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None
    return arrays


def _save(path: Path, arrays: Arrays) -> None:
    budget = _disk_bytes()
    if _size(arrays) > budget:
        return
    # A full or read-only disk, or another process evicting, costs only time.
    with contextlib.suppress(OSError):
        with atomic(path) as scratch:
            np.savez(scratch, *arrays)
        _evict(path.parent, budget)


def _evict(folder: Path, budget: float) -> None:
    files = []
    for file in folder.iterdir():
        with contextlib.suppress(FileNotFoundError):
            files.append((file.stat().st_mtime, file.stat().st_size, file))
    used = 0
    for modified, size, file in sorted(files, reverse=True):
        if file.name.startswith("."):
            stale = time.time() - modified > _ABANDONED_SECONDS
        else:
            used += size
            stale = used > budget
        if stale:
            file.unlink(missing_ok=True)
