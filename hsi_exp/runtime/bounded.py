"""The one kind of cache in memory: what was used longest ago goes first."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Value = TypeVar("Value")


class BoundedCache:
    """Holds values whose sizes add up to `room`; by default each has the size 1.

    Unlike cachetools' caches it keeps the newest value whatever its size, since its maker is about
    to ask for it again.
    """

    def __init__(self, room: float, size_of: Callable[[Any], float] = lambda value: 1) -> None:
        self.room, self._size_of = room, size_of
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._in_use: dict[object, set[Hashable]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The value kept for `key`, else `compute()`. Threads may compute one value twice."""
        with self._lock:
            value: Value | None = self._values.get(key)
        computed = value is None
        if value is None:
            value = compute()
        with self._lock:
            self._values[key] = value
            self._values.move_to_end(key)
            for keys in self._in_use.values():
                keys.add(key)
            if computed:
                self._evict(spared={key}.union(*self._in_use.values()))
        return value

    @contextmanager
    def used_together(self) -> Iterator[None]:
        """Values that are asked for meanwhile do not evict each other, however large they are."""
        user = object()
        with self._lock:
            self._in_use[user] = set()
        try:
            yield
        finally:
            with self._lock:
                del self._in_use[user]

    def clear(self) -> None:
        with self._lock:
            self._values.clear()

    def _evict(self, spared: set[Hashable]) -> None:
        used = sum(map(self._size_of, self._values.values()))
        while used > self.room and next(iter(self._values)) not in spared:
            used -= self._size_of(self._values.popitem(last=False)[1])
