"""Hydra picks the files; values are then set one by one, so each mistake gets its own message."""

import copy
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from hsi_exp.config.folders import (
    COPIED_MODULES,
    COPIES,
    GROUPS,
    HYDRA,
    SHIPPED,
    STEPS,
    config_folder,
    options,
    used_files,
)
from hsi_exp.config.hydra_settings import HydraSettings
from hsi_exp.config.keys import SETTINGS, Node, apply, check_keys
from hsi_exp.config.objects import (
    ARRAY_KEYS,
    OBJECT,
    as_values,
    described,
    holds_object,
    plain,
    replacing_objects,
    with_objects,
)
from hsi_exp.config.overrides import Override
from hsi_exp.config.own import OwnMethod, chosen
from hsi_exp.config.saved import read_saved, unpacked, with_present_targets
from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.errors import UserError, check_choice
from hsi_exp.runtime.describing import text_of
from hsi_exp.runtime.files import PathLike, user_path

_PLAIN_GROUPS = ("dataset", "split", "tune", "parallel")
#: The groups whose choice may be a Python object.
_OPEN_GROUPS = ("method", "dataset", *STEPS)


@dataclass(frozen=True)
class Config:
    """Resolved values, the file chosen in each group, and the keys that the user set."""

    values: Node
    choices: dict[str, str]
    pinned: tuple[str, ...]
    hydra: HydraSettings = field(default_factory=HydraSettings)
    notes: tuple[str, ...] = ()
    #: The user's own files that it was composed from, by their names in the config folder.
    files: dict[str, Path] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def yaml(self) -> str:
        return OmegaConf.to_yaml(described(self.values))


class Composer:
    def __init__(self, config_dir: PathLike | None = None, config_name: str = "config") -> None:
        self._name = config_name.removesuffix(".yaml").removesuffix(".yml")
        #: A run's saved config. It takes the place of the files, except in groups that are chosen.
        self.saved: Node | None = None
        if config_dir is not None:
            self.saved = read_saved(user_path(config_dir) / f"{self._name}.yaml")
            if self.saved:
                folders = user_path(config_dir), user_path(config_dir) / COPIES / COPIED_MODULES
                sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]
                config_dir, self._name = None, "config"
        self.folder = config_folder(config_dir, self._name)
        check_choice("config name", self._name, options(self.folder, ""))
        self.own_folder = None if config_dir is None else user_path(config_dir)
        #: What ${now:...} gave first, which is then the same for every point of a sweep.
        self._resolver_cache: dict[str, Any] = defaultdict(dict)
        self._composed: dict[tuple[str, ...], tuple[Node, dict[str, str]]] = {}

    def __call__(self, overrides: Sequence[Override]) -> Config:
        values, choices = self.choose(overrides)
        hydra = self.hydra_settings(overrides)
        values.pop(HYDRA, None)
        values["output"] = values.get("output") or hydra.run_folder
        if hydra.jobs is not None and "jobs" in values["parallel"]:
            values["parallel"]["jobs"] = hydra.jobs
        changes = [
            _checked(o) for o in overrides if not self.is_group(o.key) and not _is_hydras(o.key)
        ]
        # An unknown key is the user's own if another value refers to it. Otherwise it is misspelt.
        used = re.findall(r"\$\{\s*\.*(\w+)", repr([values, changes, hydra]))
        helpers = {*used, *(group.split("/")[0] for group in choices)} - {*GROUPS, *SETTINGS}
        # A new _target_ comes first, since it decides which keys exist.
        changes.sort(key=lambda override: not override.key.endswith("._target_"))
        notes = tuple(_dropped_axes(values, changes))
        pinned = [o.key for o in changes if self._apply(values, o, helpers)]
        for step in STEPS:
            search = values[step].get("search") or {}
            if not isinstance(search, dict):
                raise UserError(f"{step}.search must map parameters to values, not {search!r}.")
            values[step]["search"] = {
                name: as_values(axis)
                for name, axis in search.items()
                if axis is not None and not _is_pinned(step, name, pinned)
            }
        _use_printed_widths(values, pinned)
        check_keys(values, helpers)
        names = [self._name, *(f"{g.partition('@')[0]}/{c}" for g, c in choices.items())]
        files = used_files(self.own_folder, names) if self.own_folder else {}
        return Config(self._resolved(values), choices, tuple(pinned), hydra, notes, files)

    def is_group(self, key: str) -> bool:
        return key in GROUPS or (key not in SETTINGS and "." not in key and bool(self.options(key)))

    def options(self, group: str) -> list[str]:
        return options(self.folder, group)

    def hydra_settings(self, overrides: Sequence[Override]) -> HydraSettings:
        given = {
            o.key[len("hydra") :].removeprefix("."): o.value for o in overrides if _is_hydras(o.key)
        }
        return HydraSettings.of(self.choose(overrides)[0].get(HYDRA, {}) | given)

    def _apply(self, values: Node, override: Override, helpers: set[str]) -> bool:
        try:
            return apply(values, override, helpers)
        except UserError:
            group, _, key = override.key.partition(".")
            choices = options(self.folder, group) if group in _PLAIN_GROUPS else []
            for choice in sorted(choices, key=lambda name: name in ("blocks", "fields", "images")):
                if key in read_yaml(self.folder / group / f"{choice}.yaml"):
                    raise UserError(
                        f"{override.key} goes with {group}={choice}. Add that."
                    ) from None
            raise

    def choose(self, overrides: Sequence[Override]) -> tuple[Node, dict[str, str]]:
        """The values before any is overridden, and each group's choice."""
        if self.saved is None:
            return self._from_files(overrides)
        values, choices = unpacked(self.saved)
        fresh, fresh_choices = self._from_files(overrides)
        groups = {o.key for o in overrides if o.key in GROUPS}
        for group in groups | set(STEPS if "method" in groups else ()):
            values[group], choices[group] = fresh[group], fresh_choices[group]
        if "method" not in groups:
            _rename(values["method"], {step: choices[step] for step in STEPS if step in groups})
        return values, choices

    def _from_files(self, overrides: Sequence[Override]) -> tuple[Node, dict[str, str]]:
        """A step that the user replaces comes without the method's parameters for the old one."""
        groups = {o.key: o.value for o in overrides if self.is_group(o.key)}
        objects = {g: groups.pop(g) for g in _OPEN_GROUPS if holds_object(groups.get(g))}
        for group, choice in groups.items():
            if group in GROUPS or choice is not None:
                check_choice(group, choice, self.options(group))
        own = OwnMethod.of(objects.pop("method")) if "method" in objects else None
        if own:
            groups["method"] = "_none"
        listed = GROUPS if groups.keys() <= set(GROUPS) else self._compose([], self._name)[1]
        kept = [
            f"~{group}" if choice is None else f"{'+' * (group not in listed)}{group}={choice}"
            for group, choice in groups.items()
            if group not in STEPS
        ]
        values, choices = self._compose(kept, self._name)
        of_method = [f"method={choices['method']}"]
        native = self._compose(of_method, SHIPPED)[1] if self.own_folder else dict(choices)
        replaced = {}
        for step in STEPS:
            choice = groups.get(step, choices[step])
            if choice != choices[step]:
                values[step] = self._compose(["method=_none", f"{step}={choice}"], SHIPPED)[0][step]
            elif choice != native[step]:  # One of the user's files chose it.
                others = [text for text in kept if not text.startswith("method=")]
                values[step] = self._compose([*others, "method=_none"], self._name)[0][step]
            if (step in groups) if own else (choice != native[step]):
                replaced[step] = choice
            choices[step] = choice
        if own:
            choices["method"] = own.name
            values["method"] |= {"name": own.name, "title": own.name, OBJECT: own.estimator}
            for group in (decided := own.groups()).keys() - groups.keys():
                choices[group], values[group] = decided[group]
        for group, value in objects.items():
            choices[group], values[group] = chosen(group, value)
        replaced |= {step: choices[step] for step in STEPS if step in objects}
        targets = {o.group: o.value for o in overrides if o.key.endswith("._target_")}
        replaced |= {step: str(targets[step]).split(".")[-1] for step in STEPS if step in targets}
        _rename(values["method"], replaced)
        return values, choices

    def _compose(self, overrides: list[str], name: str) -> tuple[Node, dict[str, str]]:
        name = name if self.own_folder else "config"
        key = (name, *overrides)
        if key not in self._composed:
            outer = GlobalHydra.instance().hydra  # The caller may be a Hydra app itself.
            GlobalHydra.instance().clear()
            try:
                with initialize_config_dir(str(self.folder), version_base="1.3"):
                    quoted = [re.sub("=(.*)", r"='\1'", text) for text in overrides]
                    config = compose(name, quoted, return_hydra_config=True)
            except (HydraException, OmegaConfBaseException, ValueError) as error:
                cause = str(error).split("\n\n")[0].replace("\n", " ")
                raise UserError(f"The configs do not compose. {cause}") from error
            finally:
                GlobalHydra.instance().hydra = outer
            values = cast(Node, OmegaConf.to_container(config))
            choices = values.pop("hydra")["runtime"]["choices"]
            HydraSettings.of(values.get(HYDRA, {}))
            if missing := [group for group in GROUPS if group not in choices]:
                raise UserError(
                    f"{self._name}.yaml chooses no {missing[0]}. "
                    "Begin it with `defaults: [config, _self_]`."
                )
            self._composed[key] = values, {g: c for g, c in choices.items() if not _is_hydras(g)}
        return copy.deepcopy(self._composed[key])

    def _resolved(self, values: Node) -> Node:
        try:
            config = OmegaConf.create(replacing_objects(values, lambda value: None))
            OmegaConf.set_cache(config, self._resolver_cache)
            resolved = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        except MissingMandatoryValue as error:
            raise UserError(f"{error.full_key} must be set, as in {error.full_key}=...") from error
        except OmegaConfBaseException as error:
            cause = str(error).splitlines()[0]
            if "hydra" in cause.lower():
                cause = (
                    "there is no hydra node. Use keys such as ${method.name} and ${dataset.name}."
                )
            raise UserError(f"Cannot resolve {error.full_key}: {cause}") from error
        self._resolver_cache = OmegaConf.get_cache(config)
        return cast(Node, with_objects(with_present_targets(cast(Node, resolved)), values))


def _checked(override: Override) -> Override:
    """Only a step's parameters and a scene's arrays can be Python objects."""
    if override.key in ARRAY_KEYS and not isinstance(override.value, PurePath):
        return override
    if override.key in ("split.train", "split.test") and hasattr(override.value, "shape"):
        raise UserError(f"{override.key} takes a file. Save the array with numpy.save first.")
    value = plain(override.value)
    if holds_object(value) and override.group not in (*STEPS, "dataset"):
        raise UserError(f"{override.key} takes a number, text or list, not {text_of(value):.80}.")
    return replace(override, value=value)


def _is_pinned(step: str, name: str, pinned: list[str]) -> bool:
    """A part that is replaced, such as a Pipeline's step, takes its old axes with it."""
    key = f"{step}.{name}"
    replaced = any(key.startswith(f"{other}__") for other in pinned)
    return key in pinned or (
        replaced and not {f"{step}.search.{name}", f"{step}.search"} & {*pinned}
    )


def _use_printed_widths(values: Node, pinned: list[str]) -> None:
    """A paper's absolute width applies unless the user gives one, which is relative as ever."""
    for key, width in values["method"].pop("printed", {}).items():
        step, name = key.split(".")
        if values[step].get(name) != "printed":
            continue
        values[step][name] = 1.0 if name in values[step]["search"] else width
        if name not in values[step]["search"] and f"{step}.widths" not in pinned:
            values[step]["widths"] = "absolute"


def _is_hydras(key: str) -> bool:
    return key.startswith(("hydra.", "hydra/"))


def _rename(method: Node, replaced: dict[str, str]) -> None:
    """A run is named for what ran, and with both steps replaced nothing of the method is left."""
    if len(replaced) == len(STEPS):
        name = "+".join(replaced[step] for step in STEPS)
        method |= {"name": name, "title": name, "summary": "", "citation": "", "outline": False}
    elif replaced:
        method["title"] = "{} with {}={}".format(method["title"], *replaced.popitem())


def _dropped_axes(values: Node, changes: list[Override]) -> Iterator[str]:
    keys = {override.key for override in changes}
    for override in changes:
        step, _, rest = override.key.partition(".")
        if step in STEPS and rest == "search" and isinstance(override.value, dict):
            searched = [name for name, axis in (values[step].get("search") or {}).items() if axis]
            lost = [n for n in searched if n not in override.value and f"{step}.{n}" not in keys]
            if lost:
                yield (
                    f"{override.key} replaces the whole space, so {', '.join(lost)} is no longer "
                    f"searched. To change one axis, use {override.key}.NAME=[...]."
                )
