"""A saved model holds the names of its functions and classes, and none of their code."""

import io
import pickle
import sys
from contextlib import suppress
from types import FunctionType
from typing import Any


def check_names(steps: dict[str, Any]) -> None:
    """Raises TypeError for a function or class that its name would not lead back to."""
    for step, value in steps.items():
        finder = _CodeFinder()
        # What pickle cannot walk is left for skops to save or to refuse.
        with suppress(pickle.PicklingError, TypeError, AttributeError):
            finder.dump(value)
        for code in finder.found:
            if not _is_found_by_name(code):
                remedy = (
                    "Its name now stands for other code. Fit the model again with that."
                    if code.__qualname__.isidentifier()
                    else "Define it with def or class at the top level of a module."
                )
                raise TypeError(
                    f"{_described(code)}, in the {step}, could not be loaded again. {remedy}"
                )


class _CodeFinder(pickle.Pickler):
    """Pickle is used only to walk through an object. Its output is dropped."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO(), protocol=5, buffer_callback=lambda array: None)
        self.found: list[Any] = []

    def persistent_id(self, value: Any) -> str | None:
        if not isinstance(value, FunctionType | type):
            return None
        self.found.append(value)
        return value.__name__


def _is_found_by_name(code: Any) -> bool:
    found = getattr(sys.modules.get(code.__module__), code.__name__, None)
    if found is code or code.__module__ == "builtins":
        return True
    if not code.__qualname__.isidentifier():
        return False
    # Code that came back from a worker is a copy.
    if isinstance(code, FunctionType) and isinstance(found, FunctionType):
        return found.__code__ == code.__code__
    return found is not None or code.__module__ == "__main__"


def _described(code: Any) -> str:
    if isinstance(code, type):
        return f"The class {code.__qualname__}"
    what = "lambda" if code.__name__ == "<lambda>" else f"function {code.__qualname__}"
    return f"The {what} at line {code.__code__.co_firstlineno} of {code.__code__.co_filename}"
