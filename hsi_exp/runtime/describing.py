"""Python objects as text that is the same in every process, for names, logs and stored configs."""

import inspect
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from hsi_exp.runtime.identity import digest

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_LISTED_VALUES = 20


def name_of(value: Any) -> str:
    """A function's own name, or the name of an object's class."""
    if isinstance(value, partial):
        return name_of(value.func)
    return value.__name__ if inspect.isroutine(value) else type(value).__name__


def text_of(value: Any) -> str:
    """Like `repr`, on one line and without memory addresses."""
    if inspect.isroutine(value):
        return name_of(value)
    if isinstance(value, np.ndarray | np.generic) and value.size <= _LISTED_VALUES:
        return _ADDRESS.sub("", repr(value.tolist()))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"array of shape {value.shape}, digest {digest(value)[:12]}"
    return re.sub(r"\n\s*", " ", _ADDRESS.sub("", repr(value)))


def logged_values(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters by dotted name, each as a number or a text.

    A part such as a Pipeline's step has its own parameters beside it, so it is only named.
    """

    def logged(name: str, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, str | int | float | None):
            return value
        if any(other.startswith(f"{name}__") for other in parameters):
            return name_of(value)
        if isinstance(value, list | tuple) and value and all(map(_is_named_step, value)):
            return ", ".join(step[0] for step in value)
        return text_of(value)

    return {name: logged(name, value) for name, value in parameters.items()}


def _is_named_step(item: Any) -> bool:
    if not (isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[0], str)):
        return False
    return hasattr(item[1], "get_params") or str(item[1]) in ("passthrough", "drop", "None")
