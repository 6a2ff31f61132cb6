"""SciPy trusts the type codes in a MATLAB v5 file, and crashes on damaged ones. Look first."""

import io
import struct
import zlib
from pathlib import Path
from typing import IO

_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_HEAD_BYTES = 4096


def real_variables(path: Path) -> set[str]:
    """The names of the real numeric arrays. Raises ValueError if the file is damaged."""
    names, size = set(), path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        if order is None:
            raise ValueError("it has no MATLAB v5 header")
        while (start := file.tell()) < size:
            kind, length = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
            if start + 8 + length > size:
                raise ValueError("it is truncated, shorter than its variables say")
            head = file.read(min(length, _HEAD_BYTES))
            if kind == _COMPRESSED:
                inflated = zlib.decompressobj().decompress(head, _HEAD_BYTES)
                kind, head = struct.unpack(f"{order}I", inflated[:4])[0], inflated[8:]
            if kind != _MATRIX:
                raise ValueError("a variable has an unknown type")
            if name := _real_name(io.BytesIO(head), order):
                names.add(name)
            file.seek(start + 8 + length)
    return names


def _real_name(head: IO[bytes], order: str) -> str | None:
    flags = struct.unpack(f"{order}IIII", head.read(16))[2]
    if flags & 0xFF not in _NUMBER_CLASSES or flags & _COMPLEX_FLAG:
        return None
    _element(head, order)  # The dimensions.
    name = _element(head, order)[1].decode("latin-1")
    if _element(head, order)[0] not in _NUMBER_TYPES:
        raise ValueError(f"'{name}' has an unknown number type")
    return name


def _element(head: IO[bytes], order: str) -> tuple[int, bytes]:
    (tag,) = struct.unpack(f"{order}I", head.read(4))
    if tag >> 16:  # Up to four bytes are packed into the tag.
        return tag & 0xFFFF, head.read(4)[: tag >> 16]
    (length,) = struct.unpack(f"{order}I", head.read(4))
    return tag, head.read(length + -length % 8)[:length]
