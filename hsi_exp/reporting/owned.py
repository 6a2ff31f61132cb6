"""Replace an earlier report's files in a folder that may hold the user's own too."""

import hashlib
import itertools
from contextlib import suppress
from pathlib import Path, PurePosixPath

from hsi_exp.runtime.files import atomic, read_stamped_json, writable_folder, write_stamped_json
from hsi_exp.runtime.notes import note

_LIST_FILE = ".report-files.json"
_FORMAT_VERSION = 1


def replace_files(folder: Path, contents: dict[str, bytes]) -> None:
    """A file is ours while it has the name and the content with which it was written."""
    earlier = _listed(folder)
    ours = {name for name, digest in earlier if _digest_at(folder / name) == digest}
    placed = {_free_name(folder, name, data, ours): data for name, data in contents.items()}
    for name in sorted({name for name, _ in earlier} - ours - {*contents, *placed}):
        if (folder / name).exists():
            note(f"{folder / name} is from an earlier report. It was edited, so it stays.")
    written = [(name, _digest(data)) for name, data in placed.items()]
    # Both reports' files are listed meanwhile, so that a kill leaves none unaccounted for.
    write_stamped_json(folder / _LIST_FILE, _FORMAT_VERSION, {"files": [*earlier, *written]})
    for name in ours:
        (folder / name).unlink(missing_ok=True)
    for name, data in placed.items():
        writable_folder((folder / name).parent)
        with atomic(folder / name) as scratch:
            scratch.write_bytes(data)
    write_stamped_json(folder / _LIST_FILE, _FORMAT_VERSION, {"files": written})


def _listed(folder: Path) -> list[tuple[str, str]]:
    with suppress(OSError, ValueError, KeyError, TypeError):  # There is no earlier report here.
        pairs = read_stamped_json(folder / _LIST_FILE, _FORMAT_VERSION)["files"]
        return [(n, d) for n, d in pairs if not Path(n).anchor and ".." not in Path(n).parts]
    return []


def _free_name(folder: Path, name: str, data: bytes, ours: set[str]) -> str:
    path = PurePosixPath(name)
    others = (
        str(path.with_stem(f"{path.stem}_new{n if n > 1 else ''}")) for n in itertools.count(1)
    )
    free = next(
        own
        for own in itertools.chain([name], others)
        if own in ours or not (folder / own).exists() or _digest_at(folder / own) == _digest(data)
    )
    if free != name:
        note(f"{folder / name} is your own or was edited, so it stays. This report's is {free}.")
    return free


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _digest_at(path: Path) -> str | None:
    return _digest(path.read_bytes()) if path.is_file() else None
