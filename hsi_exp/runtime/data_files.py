"""The files that a user's own code reads. Work is reused only while they stay as they were."""

import os
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from types import CodeType, FrameType
from typing import Any
from weakref import WeakSet

from hsi_exp.errors import UserError
from hsi_exp.runtime.cache import cache_folder
from hsi_exp.runtime.files import PathLike
from hsi_exp.runtime.identity import MISSING, file_digest
from hsi_exp.runtime.own_code import Code
from hsi_exp.runtime.ownership import is_own_file

#: Digests by path. A relative path stays so, since it means another file in another folder.
Digests = dict[str, str]

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")

_named: set[str] = set()
_watched: list[Code] = []
#: These last as long as the process, since a function may remember what it once read.
_read_by: dict[CodeType, Digests] = defaultdict(dict)
_written: set[str] = set()
_caches_filled_while_watched: WeakSet[Any] = WeakSet()
_busy = threading.local()


def data_file(path: PathLike) -> str:
    """Name a file or folder that your code reads, so that a change in it makes the work run again.

    Files that Python itself opens, as ``open``, NumPy and pandas do, are noticed without this. Name
    those that a compiled library opens, such as h5py or rasterio, and folders that you list.

    Parameters
    ----------
    path : str or path
        Call this where the file is read, or where its path becomes a variable or a parameter.

    Returns
    -------
    str
        The same path.

    Examples
    --------
    >>> import h5py
    >>> import hsi_exp
    >>> with h5py.File("weights.h5", "w") as file:
    ...     file["bands"] = [1.0, 0.5]
    >>> def weighted(cube):
    ...     with h5py.File(hsi_exp.data_file("weights.h5")) as file:
    ...         return cube * file["bands"][:]
    >>> weighted(2)
    array([2., 1.])
    """
    text = os.path.expanduser(path)
    if not os.path.exists(text):
        raise UserError(f"The data file {os.path.abspath(text)} does not exist. Check the path.")
    _named.add(text)
    _note_reading(text, sys._getframe())
    return text


def named_files(code: Code) -> Digests:
    """The named files whose paths are among the code's variables and parameters."""
    texts = set(map(os.path.normpath, code.texts)) if _named else set()
    return {path: file_digest(path) for path in sorted(_named) if os.path.normpath(path) in texts}


def files_read(code: Code) -> Digests:
    """Each file as it was when the code read it. The code's own output is not among them."""
    found: Digests = {}
    for part in code.compiled & _read_by.keys():
        found = merged(found, dict(_read_by[part]))
    return {
        path: then
        for path, then in sorted(found.items())
        if os.path.abspath(path) not in _written and (then == MISSING or os.path.exists(path))
    }


def merged(first: Digests, second: Digests) -> Digests:
    """A file that was read in two states gets a digest that no file has."""
    return first | {path: d if first.get(path, d) == d else "mixed" for path, d in second.items()}


def changed_files(digests: Mapping[str, str]) -> list[str]:
    return [path for path, then in digests.items() if file_digest(path) != then]


@contextmanager
def watching(code: Code) -> Iterator[None]:
    """Meanwhile, the files that the code opens go into `files_read`."""
    if code.definitions:
        _start_listening()
    is_outdated = bool(changed_files(files_read(code)))
    for function in code.caches:
        if is_outdated or function not in _caches_filled_while_watched:
            function.cache_clear()
            _caches_filled_while_watched.add(function)
    _watched.append(code)
    try:
        yield
    finally:
        _watched.remove(code)


@cache
def _start_listening() -> None:
    """Python cannot remove an audit hook, so it is only added once a user's code is to run."""
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _watched or isinstance(arguments[0], int):
        return
    path, flags = os.fsdecode(arguments[0]), arguments[2]
    with suppress(ValueError):  # Python opens a module's compiled form in the place of its source.
        path = source_from_cache(path) if path.endswith(".pyc") else path
    full = os.path.abspath(path)
    is_ours = full.startswith((*_SYSTEM_FOLDERS, str(cache_folder()))) or "__pycache__" in full
    if is_ours or not is_own_file(full) or os.path.isdir(full):
        return
    if flags & (os.O_CREAT | os.O_TRUNC | os.O_WRONLY):
        if _reader(sys._getframe()):
            _written.add(full)
    else:
        _note_reading(path, sys._getframe())


def _note_reading(path: str, frame: FrameType) -> None:
    if getattr(_busy, "hashing", False) or not (reader := _reader(frame)):
        return
    _busy.hashing = True  # Taking the digest opens the file too.
    try:
        with suppress(OSError):  # The code's own attempt then fails with the better message.
            _read_by[reader][path] = file_digest(path)
    finally:
        _busy.hashing = False


def _reader(frame: FrameType | None) -> CodeType | None:
    """The innermost of the watched functions that are under way."""
    while frame is not None:
        if any(frame.f_code in code.compiled for code in list(_watched)):
            return frame.f_code
        frame = frame.f_back
    return None
