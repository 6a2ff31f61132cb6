"""The keys that a config may hold, so that each mistake gets its own message."""

import inspect
from collections.abc import Collection
from pkgutil import resolve_name
from typing import Any

from hsi_exp.config.folders import GROUPS, STEPS
from hsi_exp.config.overrides import Override
from hsi_exp.errors import UserError, nearest_name, unknown

Node = dict[str, Any]

SETTINGS = ("repeats", "seed", "output", "force", "maps", "cold", "debug")


class UnknownKeyError(UserError):
    """`key` is not among those of the chosen configs."""

    def __init__(self, key: str, error: UserError) -> None:
        super().__init__(str(error))
        self.key = key


def target_of(group: str, node: Node) -> Any:
    try:
        return resolve_name(node["_target_"])
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise UserError(f"Cannot import {group}._target_ {node['_target_']!r}: {error}.") from error


def _known_keys(group: str, node: Node) -> list[str] | None:
    """None if any key goes."""
    if "_target_" not in node:
        if group in ("dataset", "split", *STEPS):
            raise UserError(f"The {group} config has no _target_.")
        return list(node)
    parameters = inspect.signature(target_of(group, node)).parameters
    if any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        return None
    extra = ["search"] if group in STEPS else ["name"] if group == "dataset" else []
    return [*parameters, *extra, "_target_"]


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
    if known is not None and rest.split(".")[0] not in known:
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
        name: [f"{name}.{k}" for k in _known_keys(name, values[name]) or () if k != "_target_"]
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
        for key in [*values[group], *(name.split("__")[0] for name in searched)]:
            if known is not None and key not in known:
                raise _unknown_key(values, f"{group}.{key}")
