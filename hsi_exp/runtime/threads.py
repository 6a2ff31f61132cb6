"""One level of parallelism: our threads over fixed chunks, each with a single BLAS thread.

Chunk boundaries never depend on the thread count, so neither do results.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import joblib
import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded before it can be limited.
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Output = TypeVar("Output")

_budget: ContextVar[int | None] = ContextVar("thread_budget", default=None)


class _BlasLimit:
    """BLAS settings are process-wide, so the first user sets them and the last restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()
        self._blas = ThreadpoolController().select(user_api="blas")
        # Inside someone else's worker, or under OMP_NUM_THREADS, BLAS knows our share.
        allowed = [library["num_threads"] for library in self._blas.info()]
        self.default_threads: int = min([joblib.cpu_count(), *allowed])

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._undo.enter_context(self._blas.limit(limits=1))
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._undo.close()


@cache
def single_blas_thread() -> _BlasLimit:
    return _BlasLimit()


def thread_count() -> int:
    return _budget.get() or single_blas_thread().default_threads


@contextmanager
def thread_budget(threads: int) -> Iterator[None]:
    """Let the enclosed work use at most `threads` cores."""
    token = _budget.set(threads)
    try:
        with single_blas_thread():
            yield
    finally:
        _budget.reset(token)


def chunks(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept for the life of the process: new threads are slow to spread over the cores."""
    return ThreadPoolExecutor(threads, initializer=_budget.set, initargs=(1,))


def lazy_threads(work: Callable[[Item], Output], items: Iterable[Item]) -> Iterator[Output]:
    """`work` on each item, in order. Closing the iterator drops the items not yet begun.

    The work must release the GIL to gain from threads.
    """
    items = list(items)
    with single_blas_thread():
        if min(thread_count(), len(items)) <= 1:
            yield from map(work, items)
            return
        futures = [_pool(thread_count(), os.getpid()).submit(work, item) for item in items]
        try:
            for future in futures:
                yield future.result()
        finally:
            wait([future for future in futures if not future.cancel()])


def stream_threads(work: Callable[[Item], Output], items: Iterable[Item]) -> Iterator[Output]:
    """As `lazy_threads`, with only a few items and outputs in memory.

    The caller's thread makes the items and takes the outputs, while the others work.
    """
    threads = thread_count()
    with single_blas_thread():
        if threads == 1:
            yield from map(work, items)
            return
        futures: deque[Future[Output]] = deque()
        try:
            for item in items:
                futures.append(_pool(threads, os.getpid()).submit(work, item))
                if len(futures) >= 2 * threads:
                    yield futures.popleft().result()
            while futures:
                yield futures.popleft().result()
        finally:
            wait([future for future in futures if not future.cancel()])


def map_threads(work: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
    return list(lazy_threads(work, items))
