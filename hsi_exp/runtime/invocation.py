"""The command line or Python call that is under way, for the record of its runs."""

import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from hsi_exp.runtime.ownership import is_own_file
from hsi_exp.runtime.passwords import without_password, without_passwords


@dataclass(frozen=True)
class Invocation:
    text: str = ""
    #: The user's script that made the call, if it has a file.
    script: Path | None = None


_current: ContextVar[Invocation | None] = ContextVar("invocation", default=None)


def current_invocation() -> Invocation:
    return _current.get() or Invocation()


@contextmanager
def invoked(invocation: Invocation) -> Iterator[None]:
    token = _current.set(invocation)
    try:
        yield
    finally:
        _current.reset(token)


def command_line(words: Sequence[str]) -> Invocation:
    return Invocation(_storable(shlex.join(["hsi-exp", *map(without_password, words)])))


def python_call(name: str, *arguments: object, **keywords: object) -> Invocation:
    """To be called by the public function `name` itself. Keywords that are None are left out."""
    from hsi_exp.runtime.describing import text_of  # It loads NumPy, which --help does without.

    def shown(value: object) -> str:
        return text_of(without_passwords(str(value) if isinstance(value, Path) else value))

    named = [f"{key}={shown(value)}" for key, value in keywords.items() if value is not None]
    text = without_password(f"hsi_exp.{name}({', '.join([*map(shown, arguments), *named])})")
    script = Path(sys._getframe(2).f_code.co_filename)
    is_own = script.is_file() and is_own_file(str(script))
    return Invocation(text, script.absolute() if is_own else None)


def _storable(text: str) -> str:
    """A file's name on the command line need not be valid UTF-8."""
    return text.encode(errors="backslashreplace").decode()
