"""Repeats or a map's tiles on a Dask cluster. Workers need this package, and no shared disk."""

import logging
import threading
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hsi_exp.data.scene import Scene
from hsi_exp.errors import (
    MissingExtraError,
    RunsFailedError,
    SettingError,
    UserError,
    check_integer,
)
from hsi_exp.evaluation.repeat import Repeat
from hsi_exp.models.streaming import Strip, Tile
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.bounded import BoundedCache
from hsi_exp.runtime.cache import cache_folder
from hsi_exp.runtime.identity import code_version
from hsi_exp.runtime.notes import Progress
from hsi_exp.runtime.threads import thread_budget
from hsi_exp.studies.shipping import (
    Parcel,
    Sender,
    packed_model,
    run_parcel,
    unpacked_model,
    without_steps,
)
from hsi_exp.studies.workers import Finished, crashed, run_returned
from hsi_exp.tuning.journal import discard_journal

if TYPE_CHECKING:
    from distributed import Client, Future

_KILLED_ITS_WORKERS = "Every worker that took this repeat died. If memory ran out, give them more."
_TILES_PER_THREAD = 2

#: A worker unpacks a model once, and not for each tile.
_models = BoundedCache(2)


@dataclass(kw_only=True)
class DaskWorkers:
    """Runs repeats or a map's tiles on a Dask cluster, one at a time in each worker thread.

    Parameters
    ----------
    address : str
        The scheduler's, such as "tcp://host:8786".
    threads : int, default=1
        Cores for each repeat or tile.
    wait : int, default=600
        Seconds to wait while the cluster has no worker.

    Examples
    --------
    >>> import hsi_exp
    >>> hsi_exp.run("parallel=dask", "parallel.address=tcp://127.0.0.1:8786")  # doctest: +SKIP
    """

    address: str
    threads: int = 1
    wait: int = 600

    def __post_init__(self) -> None:
        if not isinstance(self.address, str) or not self.address.strip():
            # Without one, Dask would start a cluster on this machine.
            raise SettingError("address", "must be the scheduler's, such as tcp://host:8786.")
        check_integer("threads", self.threads)
        check_integer("wait", self.wait)
        try:
            import distributed  # noqa: F401
        except ImportError as error:
            raise MissingExtraError.of("parallel=dask", "dask") from error

    def run(self, repeats: list[Repeat], folder: Path, progress: Progress) -> Finished:
        returned: list[Repeat] = []
        with self._connected("Finished runs are stored; run the command again.") as client:
            distinct = {id(repeat.scene): repeat.scene for repeat in repeats}
            scenes = {key: _lasting_copy(client, scene) for key, scene in distinct.items()}
            yield from self._finished(client, repeats, scenes, returned)
        yield from run_returned(returned, folder, progress)

    def classify(self, model: TrainedModel, tiles: Iterator[Tile]) -> Generator[Strip, None, None]:
        """Each tile's map, in order. The scheduler keeps a tile until its map has come back."""
        with self._connected("The map was not written; run the command again.") as client:
            parcel, version = _lasting_copy(client, packed_model(model)), code_version()
            sent: deque[Future] = deque()
            for tile in tiles:
                sent.append(_submit(client, _tile_on_worker, parcel, tile, self.threads, version))
                while len(sent) > _TILES_PER_THREAD * sum(client.nthreads().values()):
                    yield sent.popleft().result()
            while sent:
                yield sent.popleft().result()

    @contextmanager
    def _connected(self, remedy: str) -> Iterator["Client"]:
        """A client whose workers have this code. `remedy` is for a cluster that fails later."""
        from distributed import Client
        from distributed.utils import silence_logging_cmgr

        try:
            client = Client(self.address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UserError(
                f"No Dask scheduler answers at {self.address}. Check parallel.address."
            ) from error
        # Dask would log a traceback for each lost connection.
        with silence_logging_cmgr(logging.CRITICAL + 1), client:
            try:
                client.wait_for_workers(1, timeout=self.wait)
                client.run(_check_version, code_version())
            except TimeoutError as error:
                raise UserError(
                    f"No worker joined {self.address} in {self.wait} s. "
                    "Start one, or raise parallel.wait."
                ) from error
            except Exception as error:
                raise UserError(f"The cluster cannot run hsi-exp: {error}") from error
            with _closing_when_deserted(client, self.wait) as deserted:
                try:
                    yield client
                except UserError:
                    raise
                except Exception as error:
                    cause = (
                        f"it has had no worker for {self.wait} s" if deserted.is_set() else error
                    )
                    raise RunsFailedError(
                        f"The cluster failed: {str(cause).rstrip('.')}. {remedy}"
                    ) from error

    def _finished(
        self,
        client: "Client",
        repeats: list[Repeat],
        scenes: dict[int, "Future"],
        returned: list[Repeat],
    ) -> Finished:
        """The repeats whose code the workers cannot get are added to `returned`."""
        from distributed import KilledWorker, as_completed

        version = code_version()
        sent: dict[Future, tuple[Repeat, Sender]] = {}
        for repeat, sender in zip(repeats, Sender.for_each(repeats), strict=True):
            future = client.submit(
                _on_worker,
                sender.parcel,
                replace(without_steps(repeat), scene=None),  # type: ignore[arg-type]
                scenes[id(repeat.scene)],
                self.threads,
                version,
                pure=False,
                priority=-len(sent),
            )
            sent[future] = repeat, sender
        suspects = []
        for future in as_completed(sent, loop=client.loop):
            repeat, sender = sent[future]
            try:
                if packed := future.result():
                    yield repeat, sender.unpack(packed)
                else:
                    returned.append(repeat)
            except KilledWorker:
                suspects.append(repeat)
            future.release()
        for repeat in suspects:
            if len(repeats) > 1:  # Dask also blames those that only waited on a worker that died.
                yield from self._finished(client, [repeat], scenes, returned)
            else:
                yield repeat, crashed(repeat, _KILLED_ITS_WORKERS)


def _lasting_copy(client: "Client", value: Scene | Parcel) -> "Future":
    """Send the value as a Dask job, which the scheduler keeps.

    Scattered data is lost with the worker that has it.
    """
    return _submit(client, _itself, value)


def _submit(client: "Client", *call: object) -> "Future":
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(*call, pure=False)


@contextmanager
def _closing_when_deserted(client: "Client", wait: int) -> Iterator[threading.Event]:
    """Dask would wait for ever for a new worker. Closing the client cancels its futures."""
    done, deserted = threading.Event(), threading.Event()

    def watch() -> None:
        alone = 0
        while not done.wait(1):
            try:
                alone = 0 if client.nthreads() else alone + 1
            except Exception:  # The scheduler is gone, and Dask cancels the futures itself.
                return
            if alone > wait:
                deserted.set()
                client.close()
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield deserted
    finally:
        done.set()


def _itself(value: object) -> object:
    return value


def _check_version(wanted: str) -> None:
    if code_version() != wanted:
        raise UserError("A Dask worker has another version of hsi-exp. Install the same on all.")


def _on_worker(
    parcel: Parcel, repeat: Repeat, scene: Scene, threads: int, version: str
) -> bytes | None:
    _check_version(version)  # Workers can join at any time.
    path = repeat.journal_in(cache_folder())
    with thread_budget(threads):
        packed = run_parcel(parcel, replace(repeat, scene=scene), path)
    discard_journal(path)
    return packed


def _tile_on_worker(parcel: Parcel, tile: Tile, threads: int, version: str) -> Strip:
    _check_version(version)
    model = _models.get(parcel.sender, lambda: unpacked_model(parcel))
    if model is None:
        raise UserError(
            "A Dask worker cannot load the model. Install the libraries that it uses on all "
            "workers, or leave out parallel=dask."
        )
    with thread_budget(threads):
        return tile.classified(model)
