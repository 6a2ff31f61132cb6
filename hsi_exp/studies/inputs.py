"""The files that a cell's code was seen to read, which are only known once it has run.

The key of a cell with code of the user's own ends in a random edition. A file beside the store
holds that edition with the files' digests, and a change in any of them starts a new edition.
"""

import uuid
from pathlib import Path

from filelock import FileLock

from hsi_exp.runtime.data_files import Digests, changed_files, merged
from hsi_exp.runtime.files import read_stamped_json, writable_folder, write_stamped_json
from hsi_exp.runtime.notes import note

FORMAT_VERSION = 1
_STEM = 16


def key_with_edition(folder: Path, key: str) -> str:
    path = _path(folder, key)
    with _lock(path):
        known = read_stamped_json(path, FORMAT_VERSION) if path.exists() else None
        if known and (changed := changed_files(known["files"])):
            note(f"Your code reads {', '.join(changed)}, which has changed, so its runs are new.")
        if not known or changed:
            known = {"key": key[:_STEM] + uuid.uuid4().hex[: len(key) - _STEM], "files": {}}
            write_stamped_json(path, FORMAT_VERSION, known)
    return str(known["key"])


def remember_files(folder: Path, key: str, files: Digests) -> None:
    """Call this before the result is stored, so that no kill leaves a result without its files."""
    if not files or not (path := _path(folder, key)).exists():
        return
    with _lock(path):
        known = read_stamped_json(path, FORMAT_VERSION)
        if known["key"] == key:
            known["files"] = merged(known["files"], files)
            write_stamped_json(path, FORMAT_VERSION, known)


def _path(folder: Path, key: str) -> Path:
    return folder / "inputs" / f"{key[:_STEM]}.json"


def _lock(path: Path) -> FileLock:
    return FileLock(writable_folder(path.parent) / ".lock")
