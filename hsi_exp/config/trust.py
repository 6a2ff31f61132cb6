"""The code that a recorded config names, checked before any of it is imported."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pkgutil import resolve_name
from typing import Any

from hsi_exp.config.saved import nodes_in
from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.errors import UserError
from hsi_exp.old_names import present_name
from hsi_exp.runtime.files import shipped_folder

_GROUPS_WITH_CODE = ("dataset", "features", "classifier", "method", "split", "tune")
_OTHERS = (
    "hsi_exp.features.Features",
    "hsi_exp.load_scene",
    "sklearn.ensemble.RandomForestClassifier",  # Earlier releases shipped it as random_forest.
)


def check_trust(configs: Iterable[dict[str, Any]], trust: Sequence[str]) -> set[str]:
    """Returns the names from outside this package, all of which are then in `trust`."""
    foreign = {name for config in configs for name in _foreign_names(config)}
    if strangers := sorted(foreign - set(trust)):
        raise UserError(
            "The record names code that is not known to be safe. If you trust its source, "
            f"add trust=[{','.join(strangers)}]"
        )
    return foreign


def named_code(config: Any) -> list[str]:
    """Each `_target_`, and each function that prepares a public scene."""
    nodes = nodes_in(config)
    targets = [node["_target_"] for node in nodes if "_target_" in node]
    preparers = [node["prepare"] for node in nodes if _downloads(node) and node.get("prepare")]
    return list(map(str, targets + preparers))


def _foreign_names(config: dict[str, Any]) -> Iterator[str]:
    yield from (name for name in named_code(config) if _exported(name) not in _known_names())
    for node in filter(_downloads, nodes_in(config)):
        if not _fetches_a_shipped_scene(node):
            yield str(node["_target_"])
    # A record's values are resolved, so any interpolation in it is foreign.
    for resolver in re.findall(r"\$\{(?:\s*([\w.]+)\s*:)?", repr(config)):
        yield resolver or "interpolation"


def _downloads(node: dict[str, Any]) -> bool:
    return str(node.get("_target_")).endswith("public_scene")


def _fetches_a_shipped_scene(node: dict[str, Any]) -> bool:
    """Otherwise a record could have any file fetched from any address into any folder."""
    mirrors = node.get("mirrors") or []
    if "_args_" in node or not isinstance(mirrors, list):
        return False
    return not mirrors or any(
        node.get("files") == preset["files"] and all(url in preset["mirrors"] for url in mirrors)
        for preset in filter(_downloads, _presets())
    )


@cache
def _presets() -> list[dict[str, Any]]:
    folders = [shipped_folder("conf") / group for group in _GROUPS_WITH_CODE]
    return [read_yaml(path) for folder in folders for path in folder.glob("*.yaml")]


@cache
def _known_names() -> set[str]:
    return {*map(_exported, named_code(_presets())), *_OTHERS}


def _exported(name: str) -> str:
    """The name by which a package exports a class, for its old name or that in its own module."""
    name = present_name(name)
    match = re.fullmatch(
        r"(hsi_exp\.(?:features|classifiers|splits|datasets|loading))\.[\w.]+\.(\w+)", name
    )
    short = f"{match[1]}.{match[2]}" if match else name
    with suppress(AttributeError, ImportError):
        if match and name == f"{resolve_name(short).__module__}.{match[2]}":
            return short
    return name
