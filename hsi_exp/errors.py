"""Errors that a user can mend, and the checks that raise them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class UserError(ValueError):
    """A mistake in a command, config or input. The message names the cause and the remedy."""


class MissingExtraError(UserError):
    """An optional dependency is not installed."""

    @classmethod
    def of(cls, what: str, extra: str) -> "MissingExtraError":
        return cls(
            f"{what} needs the '{extra}' extra. "
            f'Install it from the project\'s folder with: pip install ".[{extra}]"'
        )


class RunsFailedError(RuntimeError):
    """Some runs failed or could not be logged. The others are finished and stored."""


def unknown(
    what: str, value: object, choices: Iterable[object], list_all: bool = True
) -> UserError:
    """The error for a name that is not among `choices`, with the nearest one."""
    names = [str(choice) for choice in choices]
    by_lower = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(value).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
    listed = f" Choices: {', '.join(names) or 'none'}." if list_all else ""
    return UserError(f"Unknown {what} '{value}'.{hint}{listed}")


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if value not in choices:
        raise unknown(name, value, choices)


def check_flag(name: str, value: object) -> None:
    if value not in (True, False):
        raise UserError(f"{name} must be true or false, not {value!r}.")


def check_integer(name: str, value: object, low: int = 1, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        bounds = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise UserError(f"{name} must be a whole number {bounds}, not {value!r}.")


def check_number(name: str, value: object, *, zero: bool = False, high: float = math.inf) -> None:
    """Require a finite number above 0 (or equal to it, with `zero`) and at most `high`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and (number > 0 or (zero and number == 0)) and number <= high):
        lower = "of at least 0" if zero else "above 0"
        upper = "" if high == math.inf else f" and at most {high:g}"
        raise UserError(f"{name} must be a number {lower}{upper}, not {value!r}.")
