"""Atomic writes, user paths and text decoding."""

import codecs
import glob
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.errors import UserError

PathLike = str | os.PathLike[str]

#: Written into the files of `predict`, which replaces only those that have it.
MARK = "Written by hsi-exp"

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
#: Other code pages, read as Windows-1252, give long runs of accents, or symbols beside them.
_GARBLED = re.compile("[^\x00-\x7f]{4}|[^\x00-\x7f][¡-ª¬-¯¶-¿]|[¢-ª¬-¯¶-¾][^\x00-\x7f]|\ufffd")


def shipped_folder(name: str) -> Path:
    """`conf` or `experiments`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    packaged = package / f"_{name}"
    return packaged if packaged.is_dir() else package.parent / name


def user_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike | int | float):  # YAML reads 2020 as a number.
        raise UserError(f"The path of a file or folder is needed, not {type(path).__name__} data.")
    return Path(str(path)).expanduser().absolute()


def matches_of(pattern: Path) -> list[Path]:
    """What a glob matches. A folder that exists means itself, though it be named `run [2]`."""
    if os.path.exists(pattern):
        return [pattern]
    root = next((folder for folder in pattern.parents if os.path.isdir(folder)), Path())
    rest = str(pattern.relative_to(root))
    for text in (rest, rest.replace("[", "[[]")):
        if found := glob.glob(text, root_dir=root, recursive=True):
            return [root / name for name in found]
    return []


def file_name(text: str) -> str:
    """Within the 255 bytes that file systems allow, with room for a suffix."""
    name = re.sub(r"[^\w.=-]+", "_", text).strip("._")
    return name.encode()[:200].decode(errors="ignore")


def existing_file(path: PathLike) -> Path:
    resolved = user_path(path)
    if not resolved.is_file():
        problem = "is a folder, not a file" if resolved.is_dir() else "does not exist"
        raise UserError(f"{resolved} {problem}. Check the path.")
    return resolved


def writable_folder(path: PathLike) -> Path:
    folder = user_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"Cannot create the folder {folder}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise UserError(f"Cannot write to {folder}. Choose another folder.")
    return folder


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, which becomes `path` only on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield scratch
        if scratch.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        os.replace(scratch, path)
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch, ignore_errors=True)
        else:
            scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, default=_listed) + "\n")


def _listed(value: object) -> Any:
    if not isinstance(value, np.generic | np.ndarray):
        raise TypeError(f"A value of type {type(value).__name__} cannot be written as JSON.")
    return value.tolist()


def write_stamped_json(path: Path, format_version: int, content: dict[str, Any]) -> None:
    write_json(path, {"format_version": format_version, **content})


def read_stamped_json(path: Path, newest_format: int) -> dict[str, Any]:
    """Read one of our own files, refusing a format that only a later release understands."""
    content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    if (found := content.pop("format_version")) > newest_format:
        raise UserError(
            f"{path.name} has format version {found}, and this release "
            f"reads up to {newest_format}. Upgrade hsi-exp."
        )
    return content


def read_text(path: Path, encoding: str | None = None, strict: bool = True) -> str:
    """A user's text file with Unix line ends: UTF-8, UTF-16 or UTF-32, else Windows-1252.

    With `strict`, text that would be garbled as Windows-1252 is refused.
    """
    raw = path.read_bytes()
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise UserError(f"Unknown text encoding '{encoding}'.") from error
    except UnicodeError as error:
        text = raw.decode("cp1252", errors="replace")
        if encoding or (strict and _GARBLED.search(text)):
            raise UserError(
                f"{path} is not {encoding or 'UTF-8 or Western European'} text. Save it as UTF-8 "
                "or, for a table, set dataset.encoding."
            ) from error
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None
