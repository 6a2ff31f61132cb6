"""Run recorded cells again from their saved configs, with nothing taken from earlier work."""

import importlib
import sys
import time
import uuid
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hsi_exp.config.compose import Composer, Config
from hsi_exp.config.entries import Study
from hsi_exp.config.folders import COPIED_MODULES, STEPS
from hsi_exp.config.objects import OBJECT
from hsi_exp.config.overrides import PATH_KEYS, Override
from hsi_exp.config.saved import CHOICES, is_whole, nodes_in, with_settled_split
from hsi_exp.config.trust import check_trust
from hsi_exp.config.yaml_files import checked_size
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import Cell
from hsi_exp.runtime.files import PathLike, file_name, matches_of, user_path
from hsi_exp.runtime.notes import log, note
from hsi_exp.studies.changes import Comparison, compare, moved_path
from hsi_exp.studies.layout import setting_name
from hsi_exp.studies.ledger import Ledger
from hsi_exp.studies.many import carry_out
from hsi_exp.studies.originals import Original, find_original
from hsi_exp.studies.plan import Planner
from hsi_exp.studies.recording import Recorded
from hsi_exp.studies.single import run_cell
from hsi_exp.tracking.location import Location

EXPERIMENT = "reruns"
#: These say where and how the work is done, and change no number.
_NEUTRAL = ("output", "tracking", "parallel", "force", "debug", "maps", "cold")
_PATHS = (
    *PATH_KEYS,
    "dataset.mask",
)


@dataclass
class Rerun:
    comparison: Comparison
    output: Path
    ledgers: list[Ledger]


def rerun(
    source: str,
    overrides: Sequence[Override] = (),
    trust: Sequence[str] = (),
    folder: PathLike | None = None,
    config_dir: PathLike | None = None,
) -> Rerun:
    """`folder` stands for the one in which the recorded command ran."""
    given = {override.key: override.value for override in overrides}
    original = find_original(source, given.get("tracking.uri"))
    if not original.cells:
        raise UserError(f"The record of {source} holds no run.")
    saved = {key: _saved_config(recorded.cell) for key, recorded in original.cells.items()}
    needs_own_code = bool(check_trust(saved.values(), trust))
    output = _new_folder(given.get("output"), original)
    destination = {
        "output": str(output),
        "tracking.uri": Location.of(given.get("tracking.uri")).uri,
        "tracking.experiment": given.get("tracking.experiment") or EXPERIMENT,
    }
    asked = [*map(_from_here, overrides), *(Override(*item) for item in destination.items())]
    changed = [override for override in overrides if override.group not in _NEUTRAL]
    composer, home = Composer(config_dir), _home(original, list(saved.values()), folder)
    if command := next(iter(original.cells.values())).cell.tags.get("command"):
        log.info("Recorded: %s", command)
    log.info("Running it again in %s", home)
    with chdir(home):
        if needs_own_code:
            _make_importable(list(original.cells.values()))
        replay = _Replay(composer, asked, changed)
        if original.study is None:
            [(key, recorded)] = original.cells.items()
            config, cell = replay.plan(recorded, saved[key], recorded.cell.seeds)
            ledgers = [run_cell(cell, config)[1]]
        else:
            planned = replay.plan_study(original.study, original.cells, saved)
            numbered = original.study.name.removesuffix("-rerun") == "sweep"
            original.study.name = original.study.name.removesuffix("-rerun") + "-rerun"
            ledgers = carry_out(original.study, planned, numbered)[1]
        ran = {key: cell for ledger in ledgers for key, cell in ledger.cells.items()}
        comparison = compare([(recorded, ran[key]) for key, recorded in replay.recorded.items()])
    if changed:
        comparison.changes.insert(0, f"Overrides: {' '.join(map(str, changed))}")
    return Rerun(comparison, output, ledgers)


class _Replay:
    """Plans recorded cells under new keys, for which no store has a run or a journal."""

    def __init__(self, composer: Composer, asked: list[Override], changed: list[Override]) -> None:
        self._composer, self._asked, self._changed = composer, asked, changed
        self._planner, self._keys = Planner(), dict[tuple[int, str], str]()
        #: By the key of the new cell.
        self.recorded: dict[str, Recorded] = {}

    def plan(
        self, recorded: Recorded, saved: dict[str, Any], seeds: list[int]
    ) -> tuple[Config, Cell]:
        before = recorded.cell
        self._composer.saved = saved | {"seed": min(seeds), "repeats": max(seeds) - min(seeds) + 1}
        setting = " ".join(filter(None, [before.setting, setting_name(self._changed)]))
        is_another_scene = any(o.key in ("dataset", "dataset.name") for o in self._changed)
        try:
            config = self._composer([Override("parallel", "local"), *self._asked])
            cell = self._planner.cell(config, setting, "" if is_another_scene else before.dataset)
        except UserError as error:
            raise UserError(f"{error} {_remedy(error, recorded)}".strip()) from error
        cell.key = self._keys.setdefault((id(recorded), cell.key), uuid.uuid4().hex[:24])
        cell.repeats = [replace(repeat, key=cell.key, cold=True) for repeat in cell.repeats]
        self.recorded[cell.key] = recorded
        return config, cell

    def plan_study(
        self, study: Study, cells: dict[str, Recorded], saved: dict[str, dict[str, Any]]
    ) -> list[Cell]:
        if lost := [entry for entry in study.entries if entry.key not in cells]:
            raise UserError(f"The record has no config of {lost[0].method}, which was not logged.")
        if study.failed:
            note("The study had failures. Entries that could not even start are not in its record.")
        study.failed, study.maps, planned = [], [], []
        for entry in study.entries:
            recorded = cells[entry.key]
            seeds = entry.seeds or recorded.cell.seeds
            entry.config, cell = self.plan(recorded, saved[entry.key], seeds)
            entry.key, entry.seeds, entry.dataset = cell.key, cell.seeds, cell.dataset
            if any(o.key not in ("seed", "repeats") for o in self._changed):
                entry.published, entry.quoted = None, {}
            if any(o.key == "method" for o in self._changed):
                entry.method = cell.method
            planned.append(cell)
        return planned


def _saved_config(cell: Cell) -> dict[str, Any]:
    """The recorded config without its store and cluster, which only the user may name."""
    try:
        saved: Any = OmegaConf.to_container(OmegaConf.create(checked_size(cell.config, "A config")))
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError):
        saved = None
    if not is_whole(saved):
        raise UserError(f"The recorded config of {cell.name} is damaged. Try its run id.")
    if objects := [node[OBJECT] for node in nodes_in(saved) if OBJECT in node]:
        call = cell.tags.get("command") or "its Python call"
        scripts = [file.path for name, file in cell.own_files.items() if name.startswith("script/")]
        raise UserError(
            f"{cell.name} was given a Python object, {objects[0]!s:.80}, which no record can "
            f"rebuild. Repeat this call{''.join(f' of {path}' for path in scripts)} with "
            f'"force=true" and "cold=true": {call}'
        )
    choices = {group: cell.params.get(group) for group in (*STEPS, "split", "tune")}
    return with_settled_split(saved, cell.params) | {
        CHOICES: saved.get(CHOICES, choices),
        "tracking": {"uri": None, "experiment": None},
        "parallel": {},
        "output": None,
        "debug": False,
    }


def _new_folder(given: str | None, original: Original) -> Path:
    cell = next(iter(original.cells.values())).cell
    name = original.study.name if original.study else f"{cell.dataset}-{cell.method}"
    stamp = f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"
    output = user_path(given or Path("outputs") / f"{file_name(name)}-rerun-{stamp}")
    if output.is_dir() and any(output.iterdir()):
        raise UserError(f"{output} is not empty, and a rerun overwrites nothing. Choose another.")
    return output


def _from_here(override: Override) -> Override:
    """The user's own paths start from the current folder, and not from the recorded one."""

    def located(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(located, value))
        is_a_path = isinstance(value, str) and matches_of(Path(value))
        return str(user_path(value)) if is_a_path else value

    return replace(override, value=located(override.value)) if override.key in _PATHS else override


def _home(original: Original, configs: list[dict[str, Any]], given: PathLike | None) -> Path:
    """The recorded folder; if that is gone or unknown, the nearest that has the config's files."""
    if given is not None:
        if not user_path(given).is_dir():
            raise UserError(f"The folder {user_path(given)} does not exist. Check folder=.")
        return user_path(given)
    cells = [recorded.cell for recorded in original.cells.values()]
    if (recorded := cells[0].tags.get("folder")) and Path(recorded).is_dir():
        return Path(recorded)
    values = [c[group].get(key) for c in configs for group, key in (p.split(".") for p in _PATHS)]
    texts = {str(t) for v in values for t in (v if isinstance(v, list) else [v]) if t}
    texts |= {
        str(Path(file.path).relative_to(recorded))
        for cell in cells
        for file in cell.own_files.values()
        if recorded and Path(file.path).is_relative_to(recorded)
    }

    def fit(place: Path) -> tuple[int, bool]:
        found = sum(bool(matches_of(place / t)) for t in texts)
        return found, (place / "mlruns").is_dir()

    best = max([*original.place.parents, Path.cwd()], key=fit)
    return best if any(fit(best)) else Path.cwd()


def _make_importable(cells: list[Recorded]) -> None:
    """The folders in which the user's modules were, and never the recorded copies."""
    folders = [
        moved_path(file.path, recorded.cell).parents[name.count("/") - 1]
        for recorded in cells
        for name, file in recorded.cell.own_files.items()
        if name.startswith(COPIED_MODULES)
    ]
    sys.path[:] = dict.fromkeys([*sys.path, *map(str, [*folders, Path.cwd()])])
    importlib.invalidate_caches()


def _remedy(error: UserError, recorded: Recorded) -> str:
    if str(error).startswith("Cannot import"):
        copies = f" The recorded copies are in {COPIED_MODULES}/ in {recorded.copies}."
        return "Name its folder with --config-dir." + copies * bool(recorded.cell.own_files)
    return "If the project has moved, add folder=PATH." * ("does not exist" in str(error))
