"""Tuned, tracked and comparable land-cover classification of hyperspectral images."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hsi_exp.errors import UserError

if TYPE_CHECKING:
    from hsi_exp.classifiers.presets import make_classifier
    from hsi_exp.commands.run import run
    from hsi_exp.data.load import load_scene

__version__ = "0.1.0"
__all__ = ["UserError", "load_scene", "make_classifier", "run"]

# Imported on first use, so that `hsi-exp --help` and a notebook pay only for what they touch.
_HOMES = {
    "load_scene": "hsi_exp.data.load",
    "make_classifier": "hsi_exp.classifiers.presets",
    "run": "hsi_exp.commands.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hsi_exp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
