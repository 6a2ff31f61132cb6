"""The keys that a config may hold, so that each mistake gets its own message."""

import inspect
from collections.abc import Collection
from pkgutil import resolve_name
from typing import Any

from hsi_exp.config.folders import GROUPS, STEPS
from hsi_exp.config.objects import OBJECT
from hsi_exp.config.overrides import Override
from hsi_exp.errors import UserError, nearest_name, unknown
from hsi_exp.features.adapters import as_features
from hsi_exp.features.base import Features
from hsi_exp.old_names import present_name

Node = dict[str, Any]

SETTINGS = ("repeats", "seed", "output", "force", "maps", "cold", "debug")


class UnknownKeyError(UserError):
    """`key` is not among those of the chosen configs."""

    def __init__(self, key: str, error: UserError) -> None:
        super().__init__(str(error))
        self.key = key


def target_of(group: str, node: Node) -> Any:
    try:
        return resolve_name(present_name(str(node["_target_"])))
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise UserError(f"Cannot import {group}._target_ {node['_target_']!r}: {error}.") from error


def _known_keys(group: str, node: Node) -> list[str] | None:
    """None if any key goes, or if only the step that is built can tell."""
    if OBJECT in node and group in STEPS:
        return [*as_step(group, node[OBJECT]).get_params(), "search", OBJECT]
    if OBJECT in node and group == "dataset":
        return ["name", "keep_classes", OBJECT]
    if "_target_" not in node:
        if group in ("dataset", "split", *STEPS):
            raise UserError(f"The {group} config has no _target_.")
        return list(node)
    parameters = inspect.signature(target_of(group, node)).parameters
    if any(p.kind is p.VAR_KEYWORD for p in parameters.values()) or _has_parts(group, node):
        return None
    extra = ["search"] if group in STEPS else ["name"] if group == "dataset" else []
    return [*parameters, *extra, "_target_"]


def _has_parts(group: str, node: Node) -> bool:
    """Whether a step may have parameters that its `_target_` does not list, as a Pipeline has."""
    if group not in STEPS or "_target_" not in node:
        return False
    target = target_of(group, node)
    adapted = group == "features" and not (
        isinstance(target, type) and issubclass(target, Features)
    )
    return adapted or not isinstance(target, type) or names_a_target(list(node.values()))


def names_a_target(value: Any) -> bool:
    if isinstance(value, dict):
        return "_target_" in value or any(map(names_a_target, value.values()))
    return isinstance(value, list) and any(map(names_a_target, value))


def as_step(step: str, value: Any) -> Any:
    """The estimator that a user's object stands for."""
    if step == "features":
        return as_features(value)
    if isinstance(value, type) or not hasattr(value, "get_params"):
        raise UserError("The classifier must be a scikit-learn classifier.")
    return value


def _is_known(group: str, key: str, known: list[str] | None) -> bool:
    """What follows two underscores is checked once the step is built."""
    return known is None or key in known or (group in STEPS and key.split("__")[0] in known)


def apply(values: Node, override: Override, helpers: Collection[str]) -> bool:
    """False if an optional override was dropped. `helpers` are the user's own top-level keys."""
    group, _, rest = override.key.partition(".")
    if not rest and (group in SETTINGS or group in helpers):
        values[group] = override.value
        return True
    if group not in GROUPS and group not in helpers:
        raise _unknown_key(values, override.key)
    if rest == "_target_":
        values[group] = {"_target_": override.value}
        return True
    *parents, leaf = override.key.split(".")
    known = None if group in helpers else _known_keys(group, values[group])
    name = rest.split(".")[0]
    if override.optional and name != "search" and _has_parts(group, values[group]):
        known = list(inspect.signature(target_of(group, values[group])).parameters)
    if not _is_known(group, name, known):
        if override.optional:
            return False
        raise _unknown_key(values, override.key)
    node = values
    for parent in parents:
        if node.get(parent) is None:
            node[parent] = {}
        node = node[parent]
        if not isinstance(node, dict):
            raise UserError(f"{override.key} cannot be set: {parent} is a single value.")
    node[leaf] = override.value
    return True


def _unknown_key(values: Node, key: str) -> UnknownKeyError:
    group, _, leaf = key.rpartition(".")
    keys = {
        name: [f"{name}.{k}" for k in _known_keys(name, values[name]) or () if k[0] != "_"]
        for name in GROUPS
    }
    everywhere = [k for name in GROUPS for k in keys[name]]
    if elsewhere := [k for k in everywhere if k.endswith(f".{leaf}")]:
        error = UserError(f"Unknown key '{key}'. Did you mean '{elsewhere[0]}'?")
    elif group in GROUPS:
        leaves = [k.removeprefix(f"{group}.") for k in keys[group]]
        hint = f" Did you mean '{group}.{meant}'?" if (meant := nearest_name(leaf, leaves)) else ""
        error = UserError(f"Unknown key '{key}'.{hint} Choices: {', '.join(leaves) or 'none'}.")
    elif group:
        error = unknown("key", key, everywhere, list_all=False)
    else:
        error = unknown("key", key, (*GROUPS, *SETTINGS))
    return UnknownKeyError(key, error)


def check_keys(values: Node, helpers: Collection[str]) -> None:
    """Keys from files, which no override has vouched for."""
    for key in values:
        if key not in (*GROUPS, *SETTINGS, *helpers):
            raise unknown("key", key, (*GROUPS, *SETTINGS))
    for group in GROUPS:
        known = _known_keys(group, values[group])
        searched = list(values[group].get("search", ()))
        for key in [*values[group], *searched]:
            if not _is_known(group, key, known):
                raise _unknown_key(values, f"{group}.{key}")
