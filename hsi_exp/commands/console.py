"""Results go to standard output; progress and notes go to standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text


def say(message: str) -> None:
    print(message, flush=True)


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show_table(title: str, rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for number, heading in enumerate(rows[0]):
        justify = "left" if number < text_columns else "right"
        table.add_column(Text(heading), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 250)
    with console.capture() as captured:
        console.print(Text(f"\n{title}", "bold"), table)
    say("\n".join(line.rstrip() for line in captured.get().rstrip().split("\n")) + "\n")


class Bar:
    def __init__(self, progress: Progress, what: str, total: int) -> None:
        self._progress, self._what, self.total, self.done = progress, what, total, 0
        self._task = progress.add_task(what, total=total)

    def advance(self, steps: int = 1) -> None:
        self.done += steps
        self._progress.update(self._task, completed=self.done, description=self._what)

    def within(self, stage: str, share: float) -> None:
        self._progress.update(self._task, description=f"{self._what}: {stage} {share:.0%}")


@contextmanager
def progress_bar(what: str, total: int) -> Iterator[Bar]:
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(
        *columns,
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        disable=not sys.stderr.isatty(),
    ) as progress:
        yield Bar(progress, what, total)
