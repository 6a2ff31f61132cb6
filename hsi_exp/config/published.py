"""The figures that a study quotes from papers."""

from collections.abc import Collection
from numbers import Real
from pathlib import Path
from typing import Any

from hsi_exp.errors import UserError


def checked_figures(figures: Any, method: str, path: Path) -> dict[str, Any] | None:
    """`figures` if they are one method's, which have an `oa`."""
    if not isinstance(figures, dict) or "oa" not in figures:
        return None
    for key in ("oa", "aa", "kappa", "seconds"):
        if figures.get(key) is not None and not _is_number(figures[key]):
            raise UserError(
                f"{path}: the published {key} of {method} must be a number such as 0.93 or 93.1, "
                f"not {figures[key]!r:.80}."
            )
    classes = figures.get("classes", [])
    if not isinstance(classes, list | tuple) or not all(map(_is_number, classes)):
        raise UserError(f"{path}: the published classes of {method} must be a list of numbers.")
    return figures


def quoted_figures(
    by_method: dict[str, Any], listed: Collection[str], path: Path
) -> dict[str, dict[str, Any]]:
    """The figures of the methods that are not among the `listed` names."""
    found = {name: checked_figures(own, name, path) for name, own in by_method.items()}
    return {name: own for name, own in found.items() if own and name not in listed}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
