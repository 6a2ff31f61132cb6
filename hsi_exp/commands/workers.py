"""Repeats through joblib: in this process or in local processes."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import joblib
from joblib.externals.loky import BrokenProcessPool

from hsi_exp.data.scene import Scene
from hsi_exp.errors import check_integer
from hsi_exp.evaluation.repeat import Progress, Repeat, run_repeat
from hsi_exp.evaluation.result import Outcome, Result
from hsi_exp.runtime.process import start_worker
from hsi_exp.runtime.threads import thread_budget, thread_count


@dataclass(frozen=True, eq=False)
class Task:
    repeat: Repeat
    scene: Scene
    journal: Path


Finished = Iterator[tuple[Task, Outcome]]


def crashed(task: Task, error: str) -> Outcome:
    return Outcome(Result(task.repeat.seed, error=error, traceback=error))


@dataclass(kw_only=True)
class LocalWorkers:
    """`jobs` processes (default or -1: one for each core), with `threads` each."""

    jobs: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            check_integer("jobs", self.jobs)
        if self.threads is not None:
            check_integer("threads", self.threads)

    def run(self, tasks: list[Task], progress: Progress) -> Finished:
        cores = thread_count()
        jobs = max(1, min(cores if self.jobs in (None, -1) else self.jobs, len(tasks)))
        threads = self.threads or max(1, cores // jobs)
        if jobs == 1:
            for task in tasks:
                with thread_budget(threads):
                    outcome = run_repeat(task.repeat, task.scene, task.journal, progress)
                yield task, outcome
            return
        waiting = list(tasks)
        suspects = 0
        while waiting:
            # After a crash, the tasks that were under way run alone, to find the one at fault.
            batch = waiting[:1] if suspects else list(waiting)
            try:
                for task, outcome in _in_processes(batch, jobs, threads):
                    waiting.remove(task)
                    yield task, outcome
                suspects = max(0, suspects - 1)
            except BrokenProcessPool:
                if suspects:
                    error = "The worker process died. If memory ran out, lower parallel.jobs."
                    task = waiting.pop(0)
                    yield task, crashed(task, error)
                suspects = suspects - 1 if suspects else jobs


def _in_processes(tasks: list[Task], jobs: int, threads: int) -> Finished:
    with joblib.parallel_config(
        "loky", inner_max_num_threads=threads, initializer=start_worker, initargs=(os.getpid(),)
    ):
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    calls = (
        joblib.delayed(_numbered_repeat)(number, task.repeat, task.scene, task.journal, threads)
        for number, task in enumerate(tasks)
    )
    for number, outcome in parallel(calls):
        yield tasks[number], outcome


def _numbered_repeat(
    number: int, repeat: Repeat, scene: Scene, journal: Path, threads: int
) -> tuple[int, Outcome]:
    with thread_budget(threads):
        return number, run_repeat(repeat, scene, journal)
