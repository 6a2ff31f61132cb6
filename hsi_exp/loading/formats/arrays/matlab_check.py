"""List the arrays of a MATLAB v5 file.

SciPy crashes on damaged type codes, and its `whosmat` raises on a string, a table or a datetime.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

_MATRIX, _COMPRESSED, _STRUCT = 14, 15, 2
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_NUMBER_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_COMPLEX_FLAG = 0x800
_HEAD_BYTES = 4096

Described = tuple[tuple[int, ...], np.dtype]


def real_variables(path: Path) -> dict[str, Described]:
    """The shapes and types of the real numeric arrays. Raises ValueError if the file is damaged."""
    found: dict[str, Described] = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        if order is None:
            raise ValueError("it has no MATLAB v5 header")
        while (start := file.tell()) < size:
            kind, length = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
            if start + 8 + length > size:
                raise ValueError("it is truncated, shorter than its variables say")
            content = _content(file.read(min(length, _HEAD_BYTES)), kind, order, _HEAD_BYTES)
            if _flags(io.BytesIO(content), order) & 0xFF == _STRUCT:  # Its fields lie end to end.
                file.seek(start + 8)
                content = _content(file.read(length), kind, order, 0)
            found.update(_arrays(io.BytesIO(content), order))
            file.seek(start + 8 + length)
    return found


def _content(stored: bytes, kind: int, order: str, most: int) -> bytes:
    if kind == _COMPRESSED:
        inflated = zlib.decompressobj().decompress(stored, most)
        kind, stored = struct.unpack(f"{order}I", inflated[:4])[0], inflated[8:]
    if kind != _MATRIX:
        raise ValueError("a variable has an unknown type")
    return stored


def _flags(matrix: IO[bytes], order: str) -> int:
    return int(struct.unpack(f"{order}IIII", matrix.read(16))[2])


def _arrays(matrix: IO[bytes], order: str, name: str = "") -> Iterator[tuple[str, Described]]:
    """The array itself, or those in a single struct. A field comes with its `name`."""
    flags = _flags(matrix, order)
    kind = flags & 0xFF
    if kind not in (*_NUMBER_CLASSES, _STRUCT) or flags & _COMPLEX_FLAG:
        return
    shape = tuple(np.frombuffer(_element(matrix, order)[1], f"{order}i4").tolist())
    name += _element(matrix, order)[1].decode("latin-1")
    if kind != _STRUCT:
        if _element(matrix, order)[0] not in _NUMBER_TYPES:
            raise ValueError(f"'{name}' has an unknown number type")
        if name:
            yield name, (shape, np.dtype(_NUMBER_CLASSES[kind]))
    elif math.prod(shape) == 1:
        (width,) = struct.unpack(f"{order}i", _element(matrix, order)[1])
        names = _element(matrix, order)[1]
        for start in range(0, len(names), width):
            inner = names[start : start + width].split(b"\0")[0].decode("latin-1")
            if content := _element(matrix, order)[1]:
                yield from _arrays(io.BytesIO(content), order, f"{name}.{inner}")


def _element(head: IO[bytes], order: str) -> tuple[int, bytes]:
    (tag,) = struct.unpack(f"{order}I", head.read(4))
    if tag >> 16:  # Up to four bytes are packed into the tag.
        return tag & 0xFFFF, head.read(4)[: tag >> 16]
    (length,) = struct.unpack(f"{order}I", head.read(4))
    return tag, head.read(length + -length % 8)[:length]
