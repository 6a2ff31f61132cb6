"""Search spaces: lists of values and ranges, some of which depend on the scene."""

import json
import math
import re
import sys
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.features.matrices import spread_window
from hsi_exp.features.segmentation import base_count
from hsi_exp.runtime.limits import MAX_WINDOW
from hsi_exp.runtime.shipped import preset_names

_LONGEST_LIST = 100_000
_BY_SCENE = re.compile(r"(\d+(?:\.\d+)?Q?) or (\d+(?:\.\d+)?Q?) on (\w+)")
#: The papers' "Pavia" is Pavia University, and `pavia_crop` is a part of that image.
_PAVIA = ("pavia_university", "pavia_crop")


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    log: bool
    #: Whether only whole numbers are drawn.
    whole: bool = False


Axis = list[Any] | Interval


def depends_on_scene(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(depends_on_scene, value))
    pattern = rf"classes|spread|\d+(\.\d+)?Q|{_BY_SCENE.pattern}"
    return isinstance(value, str) and bool(re.fullmatch(pattern, value))


def bind(value: Any, scene: Scene | None) -> Any:
    """Replace what depends on the scene with a number.

    `classes` is its number of classes, `14Q` is 14 times its base number of superpixels, and
    `spread` is the window that LCEM's authors would choose for it. `1 or 2 on ksc` is 2 on that
    scene, and 1 on any other. With no scene the numbers are stand-ins, for checking
    the other parameters.
    """
    if not depends_on_scene(value):
        return value
    if isinstance(value, list):
        return [bind(item, scene) for item in value]
    if match := _BY_SCENE.fullmatch(value):
        usual, special, where = match.groups()
        chosen = special if scene and _is_scene(scene, where) else usual
        return bind(chosen, scene) if chosen.endswith("Q") else json.loads(chosen)
    if value == "classes":
        return len(scene.class_ids) if scene else 2
    if scene is None:
        return MAX_WINDOW
    if value == "spread":
        return spread_window(scene.image)
    return max(1, round(float(value[:-1]) * base_count(int(scene.valid.sum()))))


def _is_scene(scene: Scene, name: str) -> bool:
    """A catalog's scene is known by its files, and a user's own by its whole name."""
    if name == "pavia":
        return scene.catalog_name in _PAVIA
    return name == (scene.catalog_name if name in preset_names("dataset") else scene.name.lower())


def parse_axis(name: str, written: Any, scene: Scene) -> Axis:
    """Values in a list, tuple, range or array; an Optuna distribution; or a range as text.

    "1..9" stands for whole numbers, and "0.1..0.9" or "1e-4..1 log" for a continuous range.
    """
    optuna = sys.modules.get("optuna.distributions")  # Its import is slow, and seldom needed here.
    if optuna and isinstance(written, optuna.CategoricalDistribution):
        written = written.choices
    elif optuna and isinstance(written, optuna.IntDistribution | optuna.FloatDistribution):
        return _numbers_of(name, written, whole=isinstance(written, optuna.IntDistribution))
    if (isinstance(written, list | tuple | range) or np.ndim(written)) and len(written):
        _check_length(name, len(written))
        values = (value.item() if isinstance(value, np.generic) else value for value in written)
        return _distinct([bind(value, scene) for value in values])
    match = re.fullmatch(r"\s*(\S+?)\s*\.\.\s*(\S+)(\s+log)?\s*", str(written))
    if match:
        ends = [str(bind(end, scene)) for end in match.groups()[:2]]
        try:
            low, high = map(float, ends)
        except ValueError:
            low = high = math.nan
        whole = not match[3] and all(end.isdigit() for end in ends)
        if whole and 0 <= high - low < _LONGEST_LIST:
            return list(range(int(low), int(high) + 1))
        if not whole and (0 if match[3] else -math.inf) < low < high < math.inf:
            return Interval(low, high, bool(match[3]))
    raise UserError(
        f"The search space of {name} is {written!r}. Give a list such as [0.01,0.1], "
        "or a range such as 1..9 or '1e-4..1 log'."
    )


def _numbers_of(name: str, distribution: Any, whole: bool) -> Axis:
    """Even steps become a list, so that a small space is searched whole."""
    kind = int if whole else float
    low, high = kind(distribution.low), kind(distribution.high)
    if low == high:
        return [low]
    if distribution.log or distribution.step is None:
        return Interval(low, high, distribution.log, whole)
    # In floats, three steps of 0.1 would give 0.30000000000000004.
    first, last, step = (Decimal(str(number)) for number in (low, high, distribution.step))
    count = round((last - first) / step) + 1
    if whole and step == 1 and count > _LONGEST_LIST:
        return Interval(low, high, False, whole)
    _check_length(name, count)
    return [kind(first + index * step) for index in range(count)]


def _check_length(name: str, count: int) -> None:
    if count > _LONGEST_LIST:
        raise UserError(
            f"The search space of {name} has {count:,} values, and the limit is "
            f"{_LONGEST_LIST:,}. Give fewer, or a continuous range such as '1e-4..1 log'."
        )


def _distinct(values: list[Any]) -> list[Any]:
    if is_numeric(values):
        return list(dict.fromkeys(values))
    return [value for index, value in enumerate(values) if _index(values, value) == index]


def _index(values: list[Any], value: Any) -> int | None:
    try:
        return values.index(value)
    except ValueError:  # It is absent, or there are arrays, which have no plain equality.
        return next((index for index, own in enumerate(values) if own is value), None)


def as_recorded(value: Any) -> Any:
    """A value as JSON can hold it. An estimator or a function becomes text, the same in any run."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        return [as_recorded(item) for item in value]
    if isinstance(value, dict):
        return {str(key): as_recorded(item) for key, item in value.items()}
    text = getattr(value, "__qualname__", None) or repr(value)
    return " ".join(re.sub(r" at 0x[0-9a-fA-F]+", "", text).split())


def position(axis: Axis, value: Any) -> float:
    """Where a value lies, or the nearest does: a list's index, or tenths of an interval."""
    number = isinstance(value, int | float)
    if isinstance(axis, Interval):
        scale = math.log if axis.log else float
        inside = min(max(value, axis.low), axis.high) if number else axis.low
        return 10 * (scale(inside) - scale(axis.low)) / (scale(axis.high) - scale(axis.low))
    if (index := _index(axis, value)) is not None:
        return index
    if number and is_numeric(axis):
        return min(range(len(axis)), key=lambda index: abs(axis[index] - value))
    return 0


def is_numeric(values: list[Any]) -> bool:
    return all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
