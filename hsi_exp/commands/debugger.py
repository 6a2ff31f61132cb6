"""With debug=true at a terminal, pdb opens where the user's code failed."""

import bdb
import pdb
import sys
import traceback

from hsi_exp.runtime.tracebacks import is_own_frame


def opened_debugger(error: Exception) -> bool:
    """False if nobody could type, or if the command already runs under a debugger."""
    callers = {frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None)}
    if "bdb" in callers or not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    if isinstance(error, bdb.BdbQuit):  # The user has just left a breakpoint with `quit`.
        return True
    traceback.print_exception(error)
    step, last_own = error.__traceback__, None
    while step is not None:
        last_own = step if is_own_frame(step.tb_frame) else last_own
        step = step.tb_next
    if last_own is not None:
        last_own.tb_next = None  # pdb starts in the last frame, which may be deep in a library.
    pdb.post_mortem(error.__traceback__)
    return True
