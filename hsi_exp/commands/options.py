"""key=value options of the commands that compose no config."""

from typing import Any

from hsi_exp.config.overrides import parse
from hsi_exp.errors import UserError, unknown

REQUIRED = "???"
_TEXTS = (
    "image",
    "labels",
    "groups",
    "map",
    "mask",
    "output",
    "model",
    "reference",
    "strata",
    "runs",
    "study",
    "tracking.uri",
    "tracking.experiment",
)


def read_options(texts: list[str], defaults: dict[str, Any]) -> dict[str, Any]:
    """`dataset.` before a key is allowed, so that readers' hints can be pasted as they are."""
    values = dict(defaults)
    for override in parse([text.removeprefix("dataset.") for text in texts], _TEXTS):
        if override.key not in defaults:
            raise unknown("key", override.key, defaults)
        values[override.key] = override.value
    for key, default in defaults.items():
        if default == REQUIRED and values[key] in (REQUIRED, None):
            raise UserError(f"{key}=... must be given.")
    return values
