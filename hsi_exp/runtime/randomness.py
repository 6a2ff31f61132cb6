"""Seeds for code that draws from the global generators of NumPy, Python and PyTorch."""

import random
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from numbers import Number
from typing import Any, cast

import numpy as np

_FORESTS = ("RandomForestClassifier", "ExtraTreesClassifier")


class _Turns:
    """The generators are process-wide, so a thread that relies on them must work alone.

    Other threads work side by side. The first of them saves the state, and the last restores it.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._alone_by_thread: dict[int, bool] = {}
        self._undo = ExitStack()

    def is_alone(self) -> bool:
        return self._alone_by_thread.get(threading.get_ident(), False)

    @contextmanager
    def take(self, alone: bool) -> Iterator[None]:
        thread, working = threading.get_ident(), self._alone_by_thread
        if thread in working:
            yield
            return
        with self._changed:
            self._changed.wait_for(lambda: not (working if alone else any(working.values())))
            if not working:
                self._undo.enter_context(_restored())
            working[thread] = alone
        try:
            yield
        finally:
            with self._changed:
                del working[thread]
                if not working:
                    self._undo.close()
                self._changed.notify_all()


_turns = _Turns()


@contextmanager
def seeded_globals(seed: int, *steps: object) -> Iterator[None]:
    """Run `steps` with the global generators seeded, and restore them afterwards. It can nest.

    This package's own steps have generators of their own, so they need not wait for each other.
    """
    foreign = _holds_foreign_code(steps)
    with _turns.take(alone=foreign), ExitStack() as undo:
        if foreign:
            undo.enter_context(_restored())
            seed = int(seed) % 2**32
            np.random.seed(seed)
            random.seed(seed)
            for generator in _torch_generators():
                generator.manual_seed(seed)
        yield


def takes_turns(*steps: object) -> bool:
    """Whether other threads that run `steps` would have to wait for each other, or for this one."""
    return _turns.is_alone() or _holds_foreign_code(steps)


@contextmanager
def _restored() -> Iterator[None]:
    with ExitStack() as undo:
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))
        undo.callback(random.setstate, random.getstate())
        for generator in _torch_generators():
            undo.callback(generator.set_state, generator.get_state())
        yield


def _torch_generators() -> list[Any]:
    """Importing PyTorch takes seconds, so it counts only once an import of it has finished."""
    torch: Any = sys.modules.get("torch")
    try:
        return [torch.default_generator, *torch.cuda.default_generators]
    except AttributeError:
        return []


def _holds_foreign_code(value: object) -> bool:
    """Whether it, or any of its parameters, is an object from outside this package."""
    if isinstance(value, str | Number | range | np.ndarray | np.generic | None):
        return False
    if isinstance(value, Mapping):
        return _holds_foreign_code(list(value.values()))
    if isinstance(value, list | tuple):
        return any(map(_holds_foreign_code, value))
    if _is_seeded_forest(value):
        return _holds_foreign_code(cast(Any, value).get_params(deep=False))
    if not type(value).__module__.startswith("hsi_exp."):
        return True
    settings = getattr(value, "__dict__", {})
    return _holds_foreign_code([v for name, v in settings.items() if not name.endswith("_")])


def _is_seeded_forest(value: object) -> bool:
    """This package's own forest counts as seeded, since it is given the repeat's seed."""
    module = type(value).__module__
    if module == "hsi_exp.classifiers.forest":
        return True
    is_forest = module.startswith("sklearn.ensemble.") and type(value).__name__ in _FORESTS
    return is_forest and isinstance(getattr(value, "random_state", None), Number)
