"""Repeats on a Dask cluster. Workers need this package, and no shared disk."""

from dataclasses import dataclass

import joblib

from hsi_exp.commands.workers import Finished, Task, numbered_repeat
from hsi_exp.data.scene import Scene
from hsi_exp.errors import MissingExtraError, RunsFailedError, UserError, check_integer
from hsi_exp.evaluation.journal import discard_journal
from hsi_exp.evaluation.repeat import Progress, Repeat
from hsi_exp.evaluation.result import Outcome
from hsi_exp.runtime.cache import cache_folder
from hsi_exp.runtime.identity import code_version


@dataclass(kw_only=True)
class DaskWorkers:
    """Each of a worker's threads runs one repeat at a time, on `threads` cores."""

    address: str
    threads: int = 1
    wait: int = 600

    def __post_init__(self) -> None:
        check_integer("threads", self.threads)
        check_integer("wait", self.wait)
        try:
            import distributed  # noqa: F401
        except ImportError as error:
            raise MissingExtraError.of("parallel=dask", "dask") from error

    def run(self, tasks: list[Task], progress: Progress) -> Finished:
        from distributed import Client

        try:
            client = Client(self.address, timeout=10)
        except (OSError, ValueError) as error:
            raise UserError(
                f"No Dask scheduler answers at {self.address}. Check parallel.address."
            ) from error
        with client:
            try:
                client.wait_for_workers(1, timeout=self.wait)
                versions = set(client.run(code_version).values())
            except Exception as error:
                raise UserError(
                    f"The cluster has no worker that can run hsi_exp: {error}"
                ) from error
            if versions != {code_version()}:
                raise UserError(
                    "The Dask workers have another version of hsi-exp. Install the same."
                )
            # A copy of each scene goes to every worker once, so losing one loses no data.
            scenes = list({id(task.scene): task.scene for task in tasks}.values())
            with joblib.parallel_config("dask", client=client, scatter=scenes):
                parallel = joblib.Parallel(
                    -1, return_as="generator_unordered", batch_size=1, pre_dispatch="all"
                )
            calls = [
                joblib.delayed(_on_worker)(
                    number, task.repeat, task.scene, task.journal.name, self.threads
                )
                for number, task in enumerate(tasks)
            ]
            try:
                for number, outcome in parallel(calls):
                    yield tasks[number], outcome
            except Exception as error:
                raise RunsFailedError(
                    f"The cluster failed: {error}. Finished runs are stored; run the command again."
                ) from error


def _on_worker(
    number: int, repeat: Repeat, scene: Scene, journal: str, threads: int
) -> tuple[int, Outcome]:
    path = cache_folder() / "tuning" / journal
    finished = numbered_repeat(number, repeat, scene, path, threads)
    discard_journal(path)
    return finished
