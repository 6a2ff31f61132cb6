"""Signals, in the command and its workers.

This module imports nothing heavy, so that it can act before the large libraries load.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A first Ctrl-C waits for the end of the block, which libraries' clean-up may not survive."""
    asked = False

    def defer(number: int, frame: object) -> None:
        nonlocal asked
        if asked:
            raise KeyboardInterrupt
        asked = True

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is signal.default_int_handler:
                    restore.callback(signal.signal, number, signal.signal(number, defer))
        try:
            yield
        finally:
            if asked:
                raise KeyboardInterrupt


def start_worker(parent: int) -> None:
    """The parent handles Ctrl-C. If it is killed, its workers go too, and free their locks."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
