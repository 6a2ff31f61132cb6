"""The metrics and curves that a method reports about its final fit."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

_LARGEST_STEP = 2**63 - 1


@dataclass(eq=False)
class Recorder:
    """One repeat's own numbers. It keeps only finite ones, which JSON and means can hold."""

    metrics: dict[str, float] = field(default_factory=dict)
    #: Each curve's values by step.
    curves: dict[str, dict[int, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: Whether the final fit is under way.
    listening: bool = False

    def add(self, name: str, value: object, step: object = None) -> None:
        number, place = _finite(value), 0.0 if step is None else _finite(step)
        if number is None:
            self._leave_out(name, "is not a finite number")
        elif place is None or not place.is_integer() or abs(place) > _LARGEST_STEP:
            self._leave_out(name, "has a step that is not a whole number")
        elif step is None:
            self.metrics[name] = number
        else:
            self.curves.setdefault(name, {})[int(place)] = number

    def add_attributes(self, features: object, classifier: object) -> None:
        """`metrics_` and `curves_`. A name that several steps use gets each step's before it."""
        inner = [
            v for k, v in vars(features).items() if k.endswith("_") and hasattr(v, "get_params")
        ]
        owners = [found for part in (features, *inner) for found in _steps("features", part)]
        owners += _steps("classifier", classifier)
        for name, value in _entries(owners, "metrics_"):
            self.add(name, value)
        for name, values in _entries(owners, "curves_"):
            try:
                points = list(values.items() if isinstance(values, Mapping) else enumerate(values))
            except TypeError:
                self._leave_out(name, "in curves_ is not a list")
            else:
                for step, value in points:
                    self.add(name, value, step)

    def _leave_out(self, name: str, reason: str) -> None:
        if (message := f"A value of '{name}' {reason}, and was not logged.") not in self.notes:
            self.notes.append(message)


_current: ContextVar[Recorder | None] = ContextVar("recorder", default=None)
_under_way: list[Recorder] = []


def log_metric(name: str, value: float, step: int | None = None) -> None:
    """Log a number of your own to the repeat that is being fitted.

    Call it from your features or your classifier's ``fit``. The number reaches the repeat's MLflow
    run, result.json and summary.json. Only the final fit counts: during a search, during
    prediction and outside a run, the call does nothing.

    Parameters
    ----------
    name : str
        In MLflow, a name that hsi-exp uses itself, such as "oa", becomes "own.oa".
    value : float
        A later value of the same name and step replaces an earlier one.
    step : int, optional
        Makes the value a point of a curve, such as the loss in this epoch.

    Examples
    --------
    >>> import hsi_exp
    >>> for epoch, loss in enumerate([0.9, 0.4, 0.2]):
    ...     hsi_exp.log_metric("loss", loss, step=epoch)
    """
    # A thread that the method starts has no context. It can only belong to a repeat that is alone.
    running = list(_under_way)
    recorder = _current.get() or (running[0] if len(running) == 1 else None)
    if recorder is not None and recorder.listening:
        recorder.add(str(name), value, step)


@contextmanager
def recording() -> Iterator[Recorder]:
    recorder = Recorder()
    token = _current.set(recorder)
    _under_way.append(recorder)
    try:
        yield recorder
    finally:
        _under_way.remove(recorder)
        _current.reset(token)


def _finite(value: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError, RuntimeError):
        plain = value.item() if hasattr(value, "item") else value  # NumPy's and PyTorch's numbers.
        if math.isfinite(plain):
            return float(plain)
    return None


def _steps(name: str, estimator: object) -> Iterator[tuple[str, object]]:
    from sklearn.pipeline import Pipeline

    yield name, estimator
    if isinstance(estimator, Pipeline):
        for step in estimator.steps:
            yield from _steps(*step)


def _entries(owners: list[tuple[str, object]], attribute: str) -> list[tuple[str, Any]]:
    found = []
    for owner, estimator in owners:
        with suppress(Exception):  # An unrelated property of this name may raise anything.
            if isinstance(values := getattr(estimator, attribute, None), Mapping):
                found += [(owner, str(name), value) for name, value in values.items()]
    uses = Counter(name for _, name, _ in found)
    return [(name if uses[name] == 1 else f"{owner}.{name}", value) for owner, name, value in found]
