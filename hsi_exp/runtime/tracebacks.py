"""Where in the user's own code an error arose."""

import os
import tempfile
import textwrap
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, NamedTuple

from hsi_exp.errors import UserError
from hsi_exp.runtime.ownership import is_own_file

_MOST_FRAMES = 8
_DEBUG_MARK = "hsi_exp_debug"


class Frame(NamedTuple):
    file: str
    line: int
    function: str
    source: str


def is_own_frame(frame: FrameType) -> bool:
    file = frame.f_code.co_filename
    if file == "<string>":  # Code that dataclasses and libraries generate has this name too.
        return frame.f_globals.get("__name__") == "__main__"
    return is_own_file(file)


def own_frames(error: BaseException) -> list[Frame]:
    """Those of the error and its causes, innermost last. They begin where it was caught."""
    return [frame for link in _chain(error) for frame in _frames_of(link)][-_MOST_FRAMES:]


def located(message: str, frames: Sequence[Sequence[Any]], whole: str | None) -> str:
    """The message, the user's frames, and the name of a new file with the `whole` traceback."""
    # A worker lacks the source of a notebook's cells, so it is looked up here.
    stack = [(file, line, function, source or None) for file, line, function, source in frames]
    details = "".join(traceback.format_list(stack))
    if whole:
        with suppress(OSError):  # A full disk must not hide the error.
            handle, path = tempfile.mkstemp(prefix="hsi-exp-traceback-", suffix=".txt")
            with open(handle, "w", encoding="utf-8", errors="replace") as file:
                file.write(whole)
            details += f"  The whole traceback is in {path}\n"
        details += "  debug=true raises the error, for a debugger."
    return f"{message}\n{textwrap.indent(details, '  ')}".rstrip()


def explained(error: BaseException) -> str:
    """The error's message, and where it arose if that was in the user's code."""
    frames = own_frames(error)
    if not frames:
        return str(error)
    message = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
    return located(message, frames, "".join(traceback.format_exception(error)))


def asks_for_debug(overrides: Sequence[object] = ()) -> bool:
    """Read from the words as typed, since the user's module may fail before there is a config."""
    words = {str(word).lstrip("+").lower() for word in overrides}
    return os.environ.get("HYDRA_FULL_ERROR") == "1" or bool(words & {"debug=true", "debug=1"})


@contextmanager
def debugging(wanted: bool) -> Iterator[None]:
    """If wanted, raise the user's own exception in the place of any that was made from it."""
    try:
        yield
    except Exception as error:
        own = next(filter(_frames_of, _chain(error)), None)
        if not wanted or (own is None and isinstance(error, UserError)):
            raise
        vars(own or error)[_DEBUG_MARK] = True
        if own is None or own is error:
            raise
    else:
        return
    raise own  # Outside the handler, so that it does not get its own wrapper as a context.


def is_for_debugger(error: BaseException) -> bool:
    return _DEBUG_MARK in vars(error)


def _chain(error: BaseException | None) -> list[BaseException]:
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__
    return chain


def _frames_of(error: BaseException) -> list[Frame]:
    steps = [step for step in traceback.walk_tb(error.__traceback__) if is_own_frame(step[0])]
    frames = [
        Frame(found.filename, found.lineno or 0, found.name, found.line or "")
        for found in traceback.StackSummary.extract(iter(steps))
    ]
    if isinstance(error, SyntaxError) and is_own_file(file := error.filename or ""):
        frames.append(Frame(file, error.lineno or 0, "<module>", (error.text or "").strip()))
    return frames
