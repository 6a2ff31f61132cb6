"""A bounded cache of arrays, in memory and optionally on disk."""

import contextlib
import os
import threading
import time
import zipfile
from collections import OrderedDict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import platformdirs

from hsi_exp.errors import UserError
from hsi_exp.runtime.files import atomic, user_path
from hsi_exp.runtime.identity import code_version, digest

Arrays = tuple[np.ndarray, ...]

MEMORY_BYTES = 256 * 2**20
_DEFAULT_DISK_GB = "2"
_ABANDONED_SECONDS = 3600
#: A marker in the order of use: nothing after it is evicted.
_IN_USE = "in use"

_memory: OrderedDict[str, Arrays] = OrderedDict()
_lock = threading.Lock()


def cache_folder() -> Path:
    return user_path(os.environ.get("HSI_EXP_CACHE") or platformdirs.user_cache_dir("hsi-exp"))


def cached(key: tuple[object, ...], compute: Callable[[], Arrays], *, disk: bool = False) -> Arrays:
    """`compute()`, or its earlier result for the same key and code version. Do not modify it."""
    name = digest(code_version(), *key)
    with _lock:
        if name in _memory:
            _memory.move_to_end(name)
            return _memory[name]
    path = cache_folder() / "features" / f"{name}.npz"
    arrays = _load(path) if disk else None
    if arrays is None:
        arrays = compute()
        if disk:
            _save(path, arrays)
    with _lock:
        _memory[name] = arrays
        # The newest entry stays whatever its size: its maker is about to ask for it again.
        while len(_memory) > 1 and sum(map(_size, _memory.values())) > MEMORY_BYTES:
            if next(iter(_memory)) == _IN_USE:
                break
            _memory.popitem(last=False)
    return arrays


@contextlib.contextmanager
def used_together() -> Iterator[None]:
    """Entries used in this block do not evict each other, however large they are.

    Otherwise each batch of a large scene would compute again what the last one had to drop.
    """
    with _lock:
        _memory[_IN_USE] = ()
    try:
        yield
    finally:
        with _lock:
            _memory.pop(_IN_USE, None)


def clear_memory() -> None:
    with _lock:
        _memory.clear()


def _size(arrays: Arrays) -> int:
    return sum(array.nbytes for array in arrays)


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
