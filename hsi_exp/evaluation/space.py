"""Search spaces: lists of values and ranges, some of which depend on the scene."""

import math
import re
from dataclasses import dataclass
from typing import Any

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.features.matrices import spread_window
from hsi_exp.features.segmentation import base_count

_LONGEST_INTEGER_RANGE = 100_000


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    log: bool


Axis = list[Any] | Interval


def bind(value: Any, scene: Scene) -> Any:
    """Replace what depends on the scene with a number.

    `classes` is its number of classes, `14Q` is 14 times its base number of superpixels, and
    `spread` is the window that LCEM's authors would choose for it.
    """
    if isinstance(value, list):
        return [bind(item, scene) for item in value]
    if not isinstance(value, str):
        return value
    if value == "classes":
        return len(scene.class_ids)
    if value == "spread":
        return spread_window(scene.image)
    if re.fullmatch(r"\d+(\.\d+)?Q", value):
        return max(1, round(float(value[:-1]) * base_count(int(scene.valid.sum()))))
    return value


def parse_axis(name: str, written: Any, scene: Scene) -> Axis:
    """A list; "1..9" for whole numbers; "0.1..0.9" or "1e-4..1 log" for a continuous range."""
    if isinstance(written, list) and written:
        values: list[Any] = []
        for value in (bind(value, scene) for value in written):
            if value not in values:
                values.append(value)
        return values
    match = re.fullmatch(r"\s*(\S+?)\s*\.\.\s*(\S+)(\s+log)?\s*", str(written))
    if match:
        ends = [str(bind(end, scene)) for end in match.groups()[:2]]
        try:
            low, high = map(float, ends)
        except ValueError:
            low = high = math.nan
        whole = not match[3] and all(end.isdigit() for end in ends)
        if whole and 0 <= high - low < _LONGEST_INTEGER_RANGE:
            return list(range(int(low), int(high) + 1))
        if not whole and (0 if match[3] else -math.inf) < low < high < math.inf:
            return Interval(low, high, bool(match[3]))
    raise UserError(
        f"The search space of {name} is {written!r}. Give a list such as [0.01,0.1], "
        "or a range such as 1..9 or '1e-4..1 log'."
    )


def position(axis: Axis, value: Any) -> float:
    """Where a value lies, or the nearest does: a list's index, or tenths of an interval."""
    number = isinstance(value, int | float)
    if isinstance(axis, Interval):
        scale = math.log if axis.log else float
        inside = min(max(value, axis.low), axis.high) if number else axis.low
        return 10 * (scale(inside) - scale(axis.low)) / (scale(axis.high) - scale(axis.low))
    if value in axis:
        return axis.index(value)
    if number and is_numeric(axis):
        return min(range(len(axis)), key=lambda index: abs(axis[index] - value))
    return 0


def is_numeric(values: list[Any]) -> bool:
    return all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
