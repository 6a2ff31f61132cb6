"""The points of a grid, for searches and for sweeps."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


def grid_points(axes: Mapping[str, Iterable[Any]]) -> Iterator[dict[str, Any]]:
    """Every combination of values, the last axis fastest."""
    return (dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values()))
