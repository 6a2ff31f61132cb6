"""Repeats through joblib: in this process or in local processes."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import joblib
from joblib.externals.loky import BrokenProcessPool

from hsi_exp.errors import check_integer
from hsi_exp.evaluation.repeat import Repeat, run_repeat
from hsi_exp.evaluation.result import Outcome, Result
from hsi_exp.runtime.notes import Progress, note
from hsi_exp.runtime.process import start_worker
from hsi_exp.runtime.threads import thread_budget, thread_count
from hsi_exp.studies.shipping import Parcel, Sender, run_parcel, without_steps

Finished = Iterator[tuple[Repeat, Outcome]]


def crashed(repeat: Repeat, error: str) -> Outcome:
    return Outcome(Result(repeat.seed, error=error, traceback=error))


def run_here(repeats: list[Repeat], folder: Path, progress: Progress, threads: int) -> Finished:
    for repeat in repeats:
        with thread_budget(threads):
            outcome = run_repeat(repeat, repeat.journal_in(folder), progress)
        yield repeat, outcome


def run_returned(repeats: list[Repeat], folder: Path, progress: Progress) -> Finished:
    """The repeats whose code no worker could get."""
    if repeats:
        titles = ", ".join(dict.fromkeys(repeat.estimator.title for repeat in repeats))
        note(
            f"The workers cannot get the code of {titles} as it is in this process, so it runs "
            "here. One of its modules was changed after it was imported, or it cannot be pickled."
        )
    return run_here(repeats, folder, progress, thread_count())


@dataclass(kw_only=True)
class LocalWorkers:
    """Runs repeats on this machine. The results do not depend on either setting.

    Parameters
    ----------
    jobs : int, optional
        Processes. By default, or with -1, one for each core.
    threads : int, optional
        For each process. By default the cores are shared out.

    Examples
    --------
    >>> import hsi_exp
    >>> done = hsi_exp.run("dataset=synthetic", "method=crc", "maps=false", "parallel.threads=1")
    >>> len(done["runs"])
    1
    """

    jobs: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            check_integer("jobs", self.jobs)
        if self.threads is not None:
            check_integer("threads", self.threads)

    def run(self, repeats: list[Repeat], folder: Path, progress: Progress) -> Finished:
        """Each repeat with its outcome, as they end. Searches keep their journals in `folder`."""
        cores = thread_count()
        jobs = max(1, min(cores if self.jobs in (None, -1) else self.jobs, len(repeats)))
        threads = self.threads or max(1, cores // jobs)
        if jobs == 1:
            yield from run_here(repeats, folder, progress, threads)
            return
        waiting, returned = list(repeats), []
        suspects = 0
        while waiting:
            # After a crash, the repeats that were under way run alone, to find the one at fault.
            batch = waiting[:1] if suspects else list(waiting)
            try:
                for repeat, outcome in _in_processes(batch, folder, jobs, threads):
                    waiting.remove(repeat)
                    if outcome is None:
                        returned.append(repeat)
                    else:
                        yield repeat, outcome
                suspects = max(0, suspects - 1)
            except BrokenProcessPool:
                if suspects:
                    error = "The worker process died. If memory ran out, lower parallel.jobs."
                    repeat = waiting.pop(0)
                    yield repeat, crashed(repeat, error)
                suspects = suspects - 1 if suspects else jobs
        yield from run_returned(returned, folder, progress)


def _in_processes(
    repeats: list[Repeat], folder: Path, jobs: int, threads: int
) -> Iterator[tuple[Repeat, Outcome | None]]:
    with joblib.parallel_config(
        "loky", inner_max_num_threads=threads, initializer=start_worker, initargs=(os.getpid(),)
    ):
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    senders, work = Sender.for_each(repeats), joblib.delayed(_numbered_repeat)
    calls = (
        work(number, sender.parcel, without_steps(repeat), folder, threads, os.getcwd())
        for number, (repeat, sender) in enumerate(zip(repeats, senders, strict=True))
    )
    for number, packed in parallel(calls):
        yield repeats[number], senders[number].unpack(packed) if packed else None


def _numbered_repeat(
    number: int, parcel: Parcel, repeat: Repeat, folder: Path, threads: int, current_folder: str
) -> tuple[int, bytes | None]:
    os.chdir(current_folder)  # The worker may have been started by an earlier call, elsewhere.
    with thread_budget(threads):
        return number, run_parcel(parcel, repeat, repeat.journal_in(folder))
