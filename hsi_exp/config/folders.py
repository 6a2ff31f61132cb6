"""The config folder that Hydra reads: the shipped one, with the user's files laid over it."""

import atexit
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml

from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.errors import UserError
from hsi_exp.runtime.files import PathLike, read_text, shipped_folder, user_path

GROUPS = ("dataset", "features", "classifier", "method", "split", "tune", "parallel", "tracking")
STEPS = ("features", "classifier")
#: The shipped top-level config, under a name that no user's file takes.
SHIPPED = "_shipped"
#: Hydra would take a file's `hydra` block for itself, so it travels under this key.
HYDRA = "_hydra"
#: The folder in which a record keeps copies of the user's files, and its subfolder for modules.
COPIES, COPIED_MODULES = "source", "modules"
_NOT_CONFIGS = ("outputs", "mlruns", "multirun")


def options(folder: Path, group: str) -> list[str]:
    return sorted(p.stem for p in (folder / group).glob("*.yaml") if not p.stem.startswith("_"))


def config_folder(config_dir: PathLike | None, config_name: str = "config") -> Path:
    shipped = shipped_folder("conf")
    if config_dir is None:
        return shipped
    source = user_path(config_dir)
    if not source.is_dir():
        raise UserError(f"The config folder {source} does not exist.")
    merged = Path(tempfile.mkdtemp(prefix="hsi-exp-conf-"))
    atexit.register(shutil.rmtree, merged, ignore_errors=True)
    shutil.copytree(shipped, merged, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for alias in (SHIPPED, "base"):
        shutil.copyfile(shipped / "config.yaml", merged / f"{alias}.yaml")
    for path in (path for depth in range(3) for path in source.glob("*/" * depth + "*.y*ml")):
        relative = path.relative_to(source).with_suffix(".yaml")
        name, top = relative.with_suffix("").as_posix(), relative.parts[0]
        if top in _NOT_CONFIGS or top.startswith(".") or name == "config" != config_name:
            continue
        (merged / relative).parent.mkdir(parents=True, exist_ok=True)
        try:
            text = _normalised(path, "/".join(relative.parts[:-1]))
        except UserError as error:
            if top in GROUPS or name == config_name:
                raise
            # The folder may hold other programs' YAML, so this is an error only if it is used.
            text = f"# @package _global_\n{yaml.safe_dump({HYDRA: {'unreadable': str(error)}})}"
        (merged / relative).write_text(text, "utf-8")
    if str(source) not in sys.path:  # So that a _target_ can name a module in that folder.
        sys.path.append(str(source))
    return merged


def used_files(source: Path, names: list[str]) -> dict[str, Path]:
    """The user's configs among `names`, such as "method/mine", and those that they include."""
    found: dict[str, Path] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop().removesuffix(".yaml")
        for file in (f"{name}.yaml", f"{name}.yml"):
            if file not in found and ".." not in file and (source / file).is_file():
                found[file] = source / file
                group = name.rpartition("/")[0]
                included = [i for i in read_yaml(source / file).get("defaults") or () if i]
                texts = [item.partition("@")[0] for item in included if isinstance(item, str)]
                waiting += [(t if t[0] == "/" else f"{group}/{t}").lstrip("/") for t in texts]
    return found


def _normalised(path: Path, group: str) -> str:
    """As UTF-8, with each parameter that the file sets and does not search pinned."""
    content = read_yaml(path)
    lines = [line.strip() for line in read_text(path).split("\n")]
    header = next((line for line in lines if line.replace(" ", "").startswith("#@package")), "")
    if group == "method":
        header = "# @package _global_"
        content["method"] = {"name": path.stem, "title": path.stem} | (content.get("method") or {})
    is_global = not group or "_global_" in header
    if is_global:
        _move_hydra_settings(content)
    nodes = [content.get(step) for step in STEPS] if is_global else [content] * (group in STEPS)
    for node in nodes:
        if isinstance(node, dict) and isinstance(search := node.get("search", {}), dict):
            reserved = ("search", "defaults", "_target_")
            node["search"] = {key: None for key in node if key not in reserved} | search
    return f"{header}\n{yaml.safe_dump(content, allow_unicode=True, sort_keys=False)}"


def _move_hydra_settings(content: dict[str, Any]) -> None:
    block = content.pop("hydra", None) or {}
    defaults = content.get("defaults")
    for item in list(defaults) if isinstance(defaults, list) else ():
        if isinstance(item, dict) and "hydra/" in (key := str(next(iter(item), ""))):
            block[f"/{key.partition('hydra/')[2]}"] = item[key]
            content["defaults"].remove(item)
    if block:
        content[HYDRA] = block
