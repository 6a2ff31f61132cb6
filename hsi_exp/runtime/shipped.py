"""Objects from the shipped config files that stand alone, without loading Hydra."""

import inspect
from pkgutil import resolve_name
from typing import Any

import yaml

from hsi_exp.errors import UserError, check_choice, unknown
from hsi_exp.runtime.files import shipped_folder


def preset_names(group: str) -> list[str]:
    return sorted(path.stem for path in (shipped_folder("conf") / group).glob("[!_]*.yaml"))


def read_preset(group: str, name: str) -> Any:
    return yaml.safe_load((shipped_folder("conf") / group / f"{name}.yaml").read_text("utf-8"))


def build_preset(group: str, name: str, given: dict[str, Any]) -> Any:
    """The `_target_` of conf/GROUP/NAME.yaml, called with that file's values and with `given`."""
    check_choice(group, name, preset_names(group))
    preset = read_preset(group, name)
    target = resolve_name(preset["_target_"])
    known = inspect.signature(target).parameters
    for parameter in given:
        if parameter not in known:
            raise unknown(f"{name} parameter", parameter, known)
    # Only Hydra can fill in a value that is required or comes from another group.
    values = {
        key: value
        for key, value in preset.items()
        if key in known and not str(value).startswith(("???", "${"))
    }
    for key, declared in known.items():
        if declared.default is declared.empty and key not in values | given:
            raise UserError(f"The {group} {name} needs {key}=...")
    return target(**values | given)
