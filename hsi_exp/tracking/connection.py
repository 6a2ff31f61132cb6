"""A store that may be away for a while. It is opened when first needed, and tried again later."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hsi_exp.runtime.notes import log
from hsi_exp.runtime.process import uninterrupted
from hsi_exp.tracking.location import Location, StoreError

if TYPE_CHECKING:
    from hsi_exp.tracking.store import Store

_RETRY_SECONDS = 60


class Connection:
    """`meanwhile` tells the user what happens while the store is away."""

    def __init__(self, location: Location, meanwhile: str) -> None:
        self._location, self._meanwhile = location, meanwhile
        #: None until the store has answered once.
        self.store: Store | None = None
        #: Why the store is away, if it is.
        self.problem: StoreError | None = None
        self._retry_at = 0.0

    def retry_now(self) -> None:
        self._retry_at = 0.0

    @contextmanager
    def trying(self) -> Iterator[Store | None]:
        """The store, or None while it is away. A failure inside the block ends only the block."""
        with uninterrupted():  # Imported this late so that, with a new store, workers start first.
            from hsi_exp.tracking.store import Store

        try:
            if self.store is None and time.monotonic() >= self._retry_at:
                self.store = Store(self._location)
        except StoreError as error:
            self._lose(error)
        available = self.store is not None and time.monotonic() >= self._retry_at
        try:
            yield self.store if available else None
            self.problem = None if available else self.problem
        except StoreError as error:
            self._lose(error)

    def _lose(self, error: StoreError) -> None:
        if not self._location.is_server and self.store is None:
            raise error
        if self.problem is None:
            log.warning("%s %s", error, self._meanwhile)
        self.problem, self._retry_at = error, time.monotonic() + _RETRY_SECONDS
