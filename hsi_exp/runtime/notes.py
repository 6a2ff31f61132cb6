"""How the library speaks: through the logger `hsi_exp`, and a progress bar."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

#: Warnings say what was assumed or left out. Information follows the work.
log = logging.getLogger("hsi_exp")

#: Told the stage, and the share of it that is done.
Progress = Callable[[str, float], None]

_SECONDS_BETWEEN_LINES = 10.0


def note(message: str) -> None:
    log.warning("Note: %s", message)


def no_progress(stage: str, share: float) -> None:
    pass


def is_watched() -> bool:
    """Whether a person sees standard error, in a terminal or a notebook."""
    return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules


class Bar:
    """The state of some work. `progress_bar` shows it, also while a long step reports nothing."""

    def __init__(self, total: int) -> None:
        self.total, self.done, self.stage = total, 0, ""

    def advance(self, steps: int = 1) -> None:
        self.done, self.stage = self.done + steps, ""

    def within(self, stage: str, share: float) -> None:
        self.stage = f"{stage} {share:.0%}" if share else stage

    def at(self, stage: str, share: float) -> None:
        """Fill the whole bar to the share of the stage."""
        self.done, self.stage = round(share * self.total), stage


@contextmanager
def progress_bar(what: str, total: int, wanted: bool = True) -> Iterator[Bar]:
    """It appears after a second, and is gone when the work is done. A log gets occasional lines."""
    bar, ended = Bar(total), threading.Event()
    if not wanted:
        yield bar
        return
    show = _draw if is_watched() else _write_lines
    shower = threading.Thread(target=show, args=(what, bar, ended), daemon=True)
    shower.start()
    try:
        yield bar
    finally:
        ended.set()
        shower.join()


def _draw(what: str, bar: Bar, ended: threading.Event) -> None:
    layout = "{desc} |{bar:30}| {n_fmt}/{total_fmt} {elapsed}{postfix}"
    with tqdm(
        desc=what, total=bar.total, leave=False, delay=1, miniters=0, bar_format=layout
    ) as meter:
        while not ended.wait(0.2):
            meter.set_postfix_str(bar.stage, refresh=False)
            meter.update(bar.done - meter.n)


def _write_lines(what: str, bar: Bar, ended: threading.Event) -> None:
    started = time.monotonic()
    while not ended.wait(max(_SECONDS_BETWEEN_LINES, (time.monotonic() - started) / 10)):
        stage = bar.stage and f", {bar.stage}"
        seconds = time.monotonic() - started
        log.info("%s: %s/%s after %.0f s%s", what, bar.done, bar.total, seconds, stage)
