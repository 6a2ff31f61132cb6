"""Which code is the user's own, and not Python's, a library's or ours."""

import os
import sysconfig
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
#: How Python's prompts, `python -c` and notebooks name code that has no file.
_TYPED_IN = ("<stdin", "<string>", "<console>", "<python-input", "<ipython-input", "<command-")


@cache
def is_own_file(path: str) -> bool:
    """`path` is a module's `__file__` or a frame's file name. Notebook cells are the user's own."""
    if path.startswith("<"):
        return path.startswith(_TYPED_IN)
    # Compiled libraries name their sources by a path that was relative when they were built.
    if not os.path.isabs(path) and not os.path.isfile(path):
        return False
    file = Path(path).resolve()
    return not (
        file.is_relative_to(_PACKAGE)
        or file.is_relative_to(_STANDARD_LIBRARY)
        or _LIBRARY_FOLDERS.intersection((*Path(path).parts, *file.parts))
    )
