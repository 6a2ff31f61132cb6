"""Python objects in a config, where a file would give a name or a number."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.runtime.describing import text_of

#: A node with this key stands for a Python object. A stored config has only its description there.
OBJECT = "_object_"
ARRAY_KEYS = ("dataset.image", "dataset.labels", "dataset.groups", "dataset.mask")
_LONGEST_RANGE = 100_000
_SCALARS = (str, int, float, bool, type(None))


def plain(value: Any) -> Any:
    """With Python's own lists, numbers and texts for NumPy's, and for ranges and paths."""
    if isinstance(value, range) and value[_LONGEST_RANGE:]:
        raise UserError(f"{value} has more than {_LONGEST_RANGE:,} values, which is the limit.")
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | range):
        return [plain(item) for item in value]
    if type(value) is tuple:
        return tuple(map(plain, value))
    return str(value) if isinstance(value, PurePath) else value


def as_values(axis: Any) -> Any:
    """The values of a search or a sweep as a list, if they are a sequence of any kind."""
    axis = plain(axis)
    return list(axis) if isinstance(axis, tuple) else axis


def replacing_objects(value: Any, stand_in: Callable[[Any], Any]) -> Any:
    """A copy with `stand_in(object)` for all that YAML cannot hold."""
    if isinstance(value, dict):
        return {key: replacing_objects(item, stand_in) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [replacing_objects(item, stand_in) for item in value]
    return value if type(value) in _SCALARS else stand_in(value)


def holds_object(value: Any) -> bool:
    found: list[Any] = []
    replacing_objects(value, found.append)
    return bool(found)


def described(value: Any) -> Any:
    """As it is stored: each object is a node whose OBJECT key describes it."""
    if isinstance(value, dict):
        return {k: text_of(item) if k == OBJECT else described(item) for k, item in value.items()}
    if isinstance(value, list | tuple):
        return [described(item) for item in value]
    return value if type(value) in _SCALARS else {OBJECT: text_of(value)}


def with_objects(resolved: Any, original: Any, tuples: bool = False) -> Any:
    """`resolved` went through OmegaConf without the objects of `original`, which come back.

    So do tuples that are meant for an object or a nested step, as scikit-learn may insist on them.
    """
    if isinstance(original, dict):
        tuples = tuples or OBJECT in original
        return {
            key: with_objects(resolved[key], item, tuples or "__" in str(key))
            for key, item in original.items()
        }
    if isinstance(original, list | tuple):
        items = [with_objects(r, o, tuples) for r, o in zip(resolved, original, strict=True)]
        return tuple(items) if tuples and isinstance(original, tuple) else items
    return resolved if type(original) in _SCALARS else original
