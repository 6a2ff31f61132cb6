"""Settings for the processes that are ours alone: the command and its workers.

This module imports nothing heavy, so that they apply before the large libraries load.
"""

import atexit
import gc
import os
import signal
import threading
import time

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_garbage_rarely() -> None:
    """Scanning the libraries' objects, as they load and again at exit, takes seconds."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def start_worker(parent: int) -> None:
    """The parent handles Ctrl-C. If it is killed, its workers go too, and free their locks."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_rarely()
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
