"""How many points a stratified sample needs, and how many of them each class gets."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hsi_exp.errors import SettingError, UserError, check_integer, check_number
from hsi_exp.maps.class_map import ClassMap
from hsi_exp.runtime.notes import note

Accuracies = float | Sequence[float] | Mapping[int | str, float] | None

MAX_POINTS = 1_000_000
_USUAL_MINIMUM = 50
_USUAL_ACCURACY = 0.8
#: A variance cannot be estimated from fewer points.
_FEWEST = 2


def allocate(
    mapped: ClassMap,
    count: int | None,
    minimum: int | None,
    standard_error: float | None,
    users_accuracy: Accuracies,
) -> np.ndarray:
    """The points for each class of the map. `draw_sample` describes the arguments."""
    pixels, areas = (np.array([*own.values()]) for own in (mapped.pixels, mapped.areas))
    shares, spreads = areas / areas.sum(), _spreads(mapped, users_accuracy)
    if count is None:
        assert standard_error is not None
        # Equation 13 of Olofsson et al. 2014. Rounding first keeps 400.0000001 from becoming 401.
        count = math.ceil(round(min(shares @ spreads / standard_error, MAX_POINTS) ** 2, 6))
        count = max(count, int(np.minimum(minimum or _FEWEST, pixels).sum()))
        if count > min(pixels.sum(), MAX_POINTS):
            raise UserError(
                f"standard_error={standard_error:g} needs more points than the map has pixels, or "
                f"than the limit of {MAX_POINTS:,}. Ask for a larger one."
            )
    if count > pixels.sum():
        raise UserError(
            f"count={count} is more than the {pixels.sum():,} pixels of {mapped.path.name} that "
            "have a class. Ask for fewer points."
        )
    if minimum is None:
        minimum = max(_FEWEST, min(_USUAL_MINIMUM, count // (2 * len(pixels))))
    least = np.minimum(min(minimum, MAX_POINTS + 1), pixels)
    if least.sum() > count:
        raise UserError(
            f"{len(pixels)} classes with at least {minimum} points each need count={least.sum()}, "
            f"not {count}. Raise count, or lower minimum."
        )
    points = _in_proportion(count, shares, least, pixels)
    if standard_error is not None:
        expected = np.sqrt(np.sum((shares * spreads) ** 2 / points))
        note(
            f"A standard error of {standard_error:g} calls for {count:,} points, if the classes' "
            f"user's accuracies are {users_accuracy or _USUAL_ACCURACY} (users_accuracy). With at "
            f"least {minimum} points in each class, expect about {expected:.2g}."
        )
    return points


def check_size(
    count: int | None, minimum: int | None, standard_error: float | None, accuracies: Accuracies
) -> None:
    """Refuse what can be refused before a large map is read."""
    if (count is None) == (standard_error is None):
        raise UserError("Give one of count=N and standard_error=S, such as count=500.")
    if count is None:
        check_number("standard_error", standard_error, high=0.25)
    else:
        check_integer("count", count, 1, MAX_POINTS)
        if accuracies is not None:
            raise UserError("users_accuracy sizes a sample, so it needs standard_error, not count.")
    if minimum is not None:
        check_integer("minimum", minimum)


def _spreads(mapped: ClassMap, given: Accuracies) -> np.ndarray:
    """Each class's standard deviation of being right, from its expected user's accuracy."""
    if isinstance(given, Mapping):
        by_text = {str(key): value for key, value in given.items()}
        values = [by_text.get(str(i), by_text.get(name)) for i, name in mapped.names.items()]
    elif isinstance(given, list | tuple | np.ndarray):
        values = list(given)
    else:
        values = [_USUAL_ACCURACY if given is None else given] * len(mapped.names)  # type: ignore[list-item]
    if len(values) != len(mapped.names) or None in values:
        ids = list(mapped.names)
        raise SettingError("users_accuracy", f"must be one number, or one for each class of {ids}.")
    for value in values:
        check_number("users_accuracy", value, high=0.999)
    accuracies = np.array(values, float)
    return np.asarray(np.sqrt(accuracies * (1 - accuracies)))


def _in_proportion(
    count: int, shares: np.ndarray, least: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """Whole numbers that sum to `count`, and follow `shares` as far as their bounds allow."""
    low, high = 0.0, float((most / shares).max())
    for _ in range(200):
        middle = (low + high) / 2
        is_short = np.clip(middle * shares, least, most).sum() < count
        low, high = (middle, high) if is_short else (low, middle)
    exact = np.clip(high * shares, least, most)
    points = exact.astype(int)
    points[np.argsort(points - exact, kind="stable")[: count - points.sum()]] += 1
    return np.asarray(points)
