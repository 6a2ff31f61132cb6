"""A run's config.yaml, which holds every value and so stands without the files that made it."""

import copy
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hsi_exp.config.folders import GROUPS, options
from hsi_exp.config.keys import SETTINGS
from hsi_exp.config.objects import OBJECT, described
from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.errors import UserError
from hsi_exp.old_names import present_name
from hsi_exp.runtime.files import shipped_folder
from hsi_exp.runtime.passwords import without_passwords

CONFIG_FILE = "config.yaml"
#: The name of the file that was chosen in each group.
CHOICES = "choices"
_TUNING = "hsi_exp.tuning.settings.Tuning"


def saved_text(values: dict[str, Any], choices: dict[str, str], params: Mapping[str, Any]) -> str:
    content = without_passwords(described(with_settled_split(values, params)))
    return OmegaConf.to_yaml(_escaped(content) | {CHOICES: {g: choices[g] for g in GROUPS}})


def with_settled_split(values: dict[str, Any], params: Mapping[str, Any]) -> dict[str, Any]:
    """What a split left open, such as a buffer, may have been set by a study's other methods."""
    split = {k: params.get(f"split.{k}") if v is None else v for k, v in values["split"].items()}
    return values | {"split": split}


def read_saved(path: Path) -> dict[str, Any] | None:
    """None if the file is not a whole config, but one that builds on others."""
    content = read_yaml(path) if path.is_file() else {}
    return content if is_whole(content) else None


def is_whole(content: Any) -> bool:
    if not isinstance(content, dict) or "defaults" in content:
        return False
    return all(isinstance(content.get(group), dict) for group in GROUPS)


def unpacked(saved: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Its values, and each group's choice."""
    if objects := [node[OBJECT] for node in nodes_in(saved) if OBJECT in node]:
        raise UserError(
            f"This config stands for a Python object, {objects[0]!s:.80}, which it cannot hold. "
            "Repeat the Python call that made it: see `command` in summary.json."
        )
    values = with_present_targets(copy.deepcopy(saved))
    choices = values.pop(CHOICES, {})
    # Helper keys that nothing uses any more would count as misspelt.
    kept = (*GROUPS, *SETTINGS, *re.findall(r"\$\{\s*\.*(\w+)", repr(values)))
    values = {key: value for key, value in values.items() if key in kept}
    values["output"] = None  # The first run's folder is not written over.
    if values["split"].get("validation", -1) == values["tune"].get("validation"):
        values["split"]["validation"] = "${tune.validation}"
    if values["tune"].get("_target_") == _TUNING:
        values["tune"].setdefault("race", False)  # A release without this key never raced.
    return values, {group: choices.get(group) or _likest(group, values[group]) for group in GROUPS}


def nodes_in(value: Any) -> list[dict[str, Any]]:
    """Every mapping, at any depth."""
    if isinstance(value, dict):
        return [value, *nodes_in(list(value.values()))]
    return [node for item in value for node in nodes_in(item)] if isinstance(value, list) else []


def with_present_targets(values: dict[str, Any]) -> dict[str, Any]:
    """Replace each old `_target_`, in place, so that a run is the same under either name."""
    for node in nodes_in(values):
        if isinstance(node.get("_target_"), str):
            node["_target_"] = present_name(node["_target_"])
    return values


def _likest(group: str, node: dict[str, Any]) -> str:
    """Earlier releases saved no choices, so the shipped file that is most alike names the group."""
    if group in ("method", "dataset") and node.get("name"):
        return str(node["name"])
    folder, kind = shipped_folder("conf"), str(node.get("_target_", "")).split(".")[-1]
    likeness = {}
    for name in options(folder, group):
        preset = read_yaml(folder / group / f"{name}.yaml")
        if preset.get("_target_", "").split(".")[-1] == kind:
            likeness[name] = sum(node.get(key) == value for key, value in preset.items())
    return max(likeness, key=likeness.__getitem__, default=kind)


def _escaped(value: Any) -> Any:
    """The values are resolved already, so a ${ that is left is plain text."""
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value
