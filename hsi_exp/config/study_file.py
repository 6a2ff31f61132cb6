"""A study file: parts, each of datasets x splits x methods x settings x sweep points."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsi_exp.config.compose import Composer
from hsi_exp.config.entries import FIGURES, Entry, Part, Study
from hsi_exp.config.folders import GROUPS, options
from hsi_exp.config.objects import as_values, holds_object, replacing_objects
from hsi_exp.config.overrides import PATH_KEYS, Override, from_mapping, parse_sweep
from hsi_exp.config.own import OwnMethod
from hsi_exp.config.published import checked_figures, quoted_figures
from hsi_exp.config.yaml_files import read_yaml
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_choice, unknown
from hsi_exp.runtime.describing import text_of
from hsi_exp.runtime.files import PathLike, existing_file, matches_of, shipped_folder
from hsi_exp.runtime.grids import grid_points
from hsi_exp.runtime.limits import check_run_count

Named = dict[str, list[Override]]

_TEXTS = ("title", "description")
_AXES = ("datasets", "splits", "methods", "settings", "sweep")
_SELECTORS = {"method": "methods", "dataset": "datasets"} | {
    axis: axis for axis in ("methods", "datasets", "splits", "parts")
}
_PART_KEYS = (
    *_TEXTS,
    *_AXES,
    "overrides",
    "repeats",
    "seed",
    "baseline",
    "published",
    "figure",
    "offline",
    "skip",
)


def study_path(name: str) -> Path:
    shipped = shipped_folder("experiments")
    if name in options(shipped, ""):
        return shipped / f"{name}.yaml"
    if Path(name).suffix or len(Path(name).parts) > 1 or Path(name).is_file():
        return existing_file(name)
    raise unknown("study", name, options(shipped, ""))


def load_study(source: PathLike | Mapping[str, Any], given: Sequence[Override] = ()) -> Study:
    """`given` wins over the file. It may also hold `methods`, `datasets`, `splits` and `parts`."""
    if isinstance(source, Mapping):
        path, content = Path("study"), dict(source)
    else:
        path = study_path(str(source))
        content = read_yaml(path)
    _check_keys(content, (*_PART_KEYS, "parts"), path)
    choices = {_SELECTORS[o.key]: o.value for o in given if o.key in _SELECTORS}
    chosen = {
        axis: [str(item) for item in (value if isinstance(value, list) else [value])]
        for axis, value in choices.items()
    }
    for axis, names in chosen.items():
        if not names:
            raise UserError(f"{axis} must name at least one.")
    rest = [o for o in given if o.key not in _SELECTORS]
    inherited = {key: value for key, value in content.items() if key not in (*_TEXTS, "parts")}
    written = _mapping(content, "parts", path) or {"": {}}
    for part in chosen.get("parts", ()):
        check_choice("part", part, written)
    parts = []
    for label in chosen.get("parts", written):
        own = _mapping(written, label, path)
        _check_keys(own, _PART_KEYS, path)
        overrides = [*_overrides(content, path), *_overrides(own, path)]
        spec = inherited | {"title": label} | own
        # Parts that share the study's figures may each run only some of its methods.
        sharing = [own] if "published" in own else [_mapping(written, p, path) for p in written]
        listed = {m for p in sharing for m in _labels(inherited | p, "methods", "method")}
        parts.append(_part(spec, overrides, chosen, rest, listed, path))
        if spec.get("offline") and "datasets" not in chosen:
            instead = chosen | {"datasets": [str(spec["offline"])]}
            parts[-1].offline = _part(spec, overrides, instead, rest, listed, path).entries
    title = str(content.get("title") or path.stem)
    is_own = not isinstance(source, Mapping) and path.parent != shipped_folder("experiments")
    description = str(content.get("description") or "")
    return Study(path.stem, title, description, parts, file=path if is_own else None)


def sweep_study(texts: Sequence[str], composer: Composer) -> Study:
    """The study that `run -m` makes of its overrides, which win over hydra.sweeper.params."""
    hydra = composer.hydra_settings(parse_sweep(texts, composer.options)[0])
    fixed, axes = parse_sweep([*hydra.sweep, *texts], composer.options)
    fixed.insert(0, Override("hydra.run.dir", hydra.sweep_folder))
    check_run_count(axes.values())
    entries = [Entry(point=p, overrides=[*fixed, *from_mapping(p)]) for p in grid_points(axes)]
    title = f"Sweep of {', '.join(axes)}" if axes else "Sweep"
    return Study("sweep", title, "", [Part("", "", entries)])


def _part(
    spec: dict[str, Any],
    common: list[Override],
    chosen: dict[str, list[str]],
    given: list[Override],
    listed: set[str],
    path: Path,
) -> Part:
    """`listed` are the methods that the file runs, whichever of them are chosen."""
    datasets = _named(spec, "datasets", "dataset", path) or {"": []}
    methods = _named(spec, "methods", "method", path)
    splits = _named(spec, "splits", "split", path) or {"": []}
    settings = _named(spec, "settings", None, path) or {"": []}
    protocols = {label: list(overrides) for label, overrides in datasets.items()}
    skipped = _skipped(spec, datasets, splits, path)
    if "datasets" in chosen and "splits" in chosen:
        skipped = set()
    if "datasets" in chosen:
        # A scene that the study does not list gets the settings of its first scene.
        borrowed = [o for o in next(iter(datasets.values())) if o.group != "dataset"]
        datasets = {
            d: datasets.get(d, [Override("dataset", d), *borrowed]) for d in chosen["datasets"]
        }
    if "methods" in chosen:
        methods = {m: methods.get(m, [Override("method", m)]) for m in chosen["methods"]}
    if not methods:
        raise UserError(f"{path} names no methods. Add a line such as `methods: [svm, kcrt]`.")
    fixed, usual_split = {o.key for o in given}, next(iter(splits.values()))
    if "splits" in chosen:
        splits = {s: splits.get(s, [Override("split", s)]) for s in chosen["splits"]}
    axes = {
        o.key: as_values(o.value)
        for o in from_mapping(_mapping(spec, "sweep", path))
        if o.key not in fixed
    }
    for key, values in axes.items():
        if not isinstance(values, list) or not values:
            raise UserError(f"{path}: the sweep of {key} needs a list of values.")

    check_run_count([datasets, splits, methods, settings, *axes.values()])
    entries = []
    published = _mapping(spec, "published", path)
    for dataset, split, method, setting, point in itertools.product(
        datasets, splits, methods, settings, grid_points(axes)
    ):
        if (split, dataset) in skipped:
            continue
        own = [splits[split], methods[method], settings[setting], from_mapping(point)]
        figures = _mapping(published, dataset, path)
        # Published figures that name no split belong to the study's first split.
        paper_split = splits[split] if split in figures else usual_split
        figures = _mapping(figures, split, path) or figures
        departures = [*methods[method], *own[3], *([] if setting in figures else own[2])]
        figures = _mapping(figures, setting, path) or figures
        quoted = quoted_figures(figures, {*listed, *methods, *splits, *settings}, path)
        if any(o.group in ("dataset", "split") for o in departures):
            quoted = {}
        figures = _mapping(figures, method, path) or figures
        protocol = _stack([common, protocols.get(dataset, []), paper_split, *own[1:]])
        entries.append(
            Entry(
                dataset="" if all(map(_names_a_dataset, datasets[dataset])) else dataset,
                split=split,
                method=method,
                setting=setting,
                point=replacing_objects(point, text_of),
                overrides=_stack([common, datasets[dataset], *own, given]),
                protocol=protocol,
                published=checked_figures(figures, method, path),
                quoted=quoted,
            )
        )
    if not entries:
        raise UserError(f"{path}: `skip` leaves nothing to run. Name both datasets= and splits=.")
    baseline = spec.get("baseline")
    if baseline is not None and "methods" not in chosen:
        check_choice("baseline", str(baseline), [name for name in (*settings, *methods) if name])
    description = str(spec.get("description") or "")
    if (figure := spec.get("figure")) is not None:
        check_choice("figure", figure, FIGURES)
    baseline = None if baseline is None else str(baseline)
    return Part(str(spec["title"]), description, entries, baseline, figure)


def _skipped(
    spec: dict[str, Any], datasets: Named, splits: Named, path: Path
) -> set[tuple[str, str]]:
    """The pairs of a split and a dataset that the study leaves out."""
    pairs = set()
    for split, names in _mapping(spec, "skip", path).items():
        check_choice("split in skip", split, splits)
        for name in map(str, names if isinstance(names, list) else [names]):
            check_choice("dataset in skip", name, datasets)
            pairs.add((split, name))
    return pairs


def _names_a_dataset(override: Override) -> bool:
    return override.key == "dataset" and isinstance(override.value, str)


def _stack(layers: list[list[Override]]) -> list[Override]:
    """When a layer chooses another file for a group, earlier values stay only where they fit."""
    stacked: list[Override] = []
    for layer in layers:
        replaced = {o.key for o in layer if o.key in GROUPS}
        stacked = [replace(o, optional=True) if o.group in replaced else o for o in stacked]
        stacked += layer
    return stacked


def _overrides(spec: dict[str, Any], path: Path) -> list[Override]:
    counts = {key: spec[key] for key in ("repeats", "seed") if key in spec}
    return _beside(from_mapping(counts | _mapping(spec, "overrides", path)), path)


def _named(spec: dict[str, Any], key: str, group: str | None, path: Path) -> Named:
    """A list of names, or a mapping from names to overrides. A name is the group's choice.

    From Python, an estimator or a scene may stand for a name or for its overrides.
    """
    named = {}
    for name, entry in _labels(spec, key, group).items():
        if group == "dataset" and _is_pair(entry):
            entry = {"dataset": {"image": entry[0], "labels": entry[1], "name": name}}
        elif group in ("dataset", "method") and not isinstance(entry, dict) and holds_object(entry):
            entry = {group: entry}
        overrides = _beside(from_mapping(_mapping({name: entry}, name, path)), path)
        if group == "method":
            overrides = _as_rival(overrides, name)
        if group and not any(o.key == group for o in overrides):
            from_files = any(o.key == "dataset.image" for o in overrides)
            overrides.insert(0, Override(group, "files" if from_files else name))
        named[name] = [
            replace(o, value=OwnMethod.of(o.value, name))
            if o.key == group == "method" and holds_object(o.value)
            else o
            for o in overrides
        ]
    return named


def _as_rival(overrides: list[Override], name: str) -> list[Override]:
    """The runs of an entry with a folder of maps carry the entry's name."""
    keys = {o.key for o in overrides}
    if {"method", "classifier.folder"} <= keys and "method.name" not in keys:
        return [*overrides, Override("method.name", name)]
    return overrides


def _labels(spec: dict[str, Any], key: str, group: str | None) -> dict[str, Any]:
    written = spec.get(key)
    if written is not None and not isinstance(written, dict):
        written = _labelled(written, group)
    return {str(name): item for name, item in (written or {}).items()}


def _labelled(written: Any, group: str | None) -> dict[Any, Any]:
    """A list's items by name. Objects that would share a name are numbered."""
    several = isinstance(written, list | tuple) and not _is_pair(written)
    items = list(written) if several else [written]
    taken = {item for item in items if isinstance(item, str)}
    taken |= {name for item in items if isinstance(item, dict) for name in item}
    labelled: dict[Any, Any] = {}
    for item in items:
        if isinstance(item, dict):
            labelled |= item
        elif holds_object(item):
            name = item.name if isinstance(item, Scene) else "scene"
            name = OwnMethod.of(item).name if group == "method" else name
            numbered = (f"{name} {number}" for number in itertools.count(2))
            name = next(n for n in itertools.chain([name], numbered) if n not in taken)
            taken.add(name)
            labelled[name] = item
        else:
            labelled[str(item)] = None
    return labelled


def _is_pair(value: Any) -> bool:
    """Whether it is (cube, labels)."""
    return (
        isinstance(value, tuple | list)
        and len(value) == 2
        and hasattr(value[0], "shape")
        and not isinstance(value[0], Scene)
    )


def _beside(overrides: list[Override], path: Path) -> list[Override]:
    """A relative path means the files beside the study, if there are any."""

    def located(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(located, value))
        if not isinstance(value, str):
            return value
        beside = path.parent / value
        return str(beside) if matches_of(beside) else value

    return [replace(o, value=located(o.value)) if o.key in PATH_KEYS else o for o in overrides]


def _mapping(spec: dict[str, Any], key: str, path: Path) -> dict[str, Any]:
    value = spec.get(key) if holds_object(spec.get(key)) else spec.get(key) or {}
    if not isinstance(value, dict):
        raise UserError(f"{path}: `{key}` must hold `name: value` pairs, not {value!r:.80}.")
    return {str(name): item for name, item in value.items()}


def _check_keys(spec: dict[str, Any], known: tuple[str, ...], path: Path) -> None:
    for key in spec:
        if key not in known:
            raise unknown(f"key in {path.name}", key, known)
