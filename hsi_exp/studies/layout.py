"""Give each entry of a study its cell, and list those that cannot run."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter

import numpy as np

from hsi_exp.config.compose import Composer, Config
from hsi_exp.config.entries import Entry, Part, Study
from hsi_exp.config.folders import STEPS
from hsi_exp.config.keys import UnknownKeyError
from hsi_exp.config.objects import holds_object
from hsi_exp.config.overrides import Override, from_mapping
from hsi_exp.data.scene import Scene
from hsi_exp.errors import DownloadError, UnsuitableError, UserError
from hsi_exp.evaluation.cell import Cell
from hsi_exp.runtime.limits import check_run_count
from hsi_exp.runtime.tracebacks import explained
from hsi_exp.studies.plan import Planner, UnusableSceneError

_NAMED_IN_SPLIT = ("split", "split.fraction", "split.count", "split.buffer")
_DRAWN_CLASSES = ("asphalt", "gravel", "bare soil")
_DRAWN_PIXELS = 60


def plan_study(study: Study, composer: Composer) -> list[Cell]:
    """A cell for each entry that stays. The others move to `study.skipped` and `study.failed`."""
    planner = Planner(study.file)
    causes: list[BaseException | None] = []
    cells = []
    for part in study.parts:
        known = len(causes)
        cells += _plan_part(part, study, composer, planner, causes)
        unreachable = [isinstance(cause, DownloadError) for cause in causes[known:]]
        if part.offline and unreachable and all(unreachable):
            study.skipped += study.failed[known:]
            del study.failed[known:], causes[known:]
            if not part.entries:
                part.entries = part.offline
                part.description += " The paper's scene is not at hand, so another stands in."
                cells += _plan_part(part, study, composer, planner, causes)
    study.skipped, study.failed = (list(dict.fromkeys(x)) for x in (study.skipped, study.failed))
    if not cells:
        lines = study.failed + study.skipped
        if any(isinstance(cause, DownloadError) for cause in causes):
            lines.append(
                "To run the study on a scene that needs no download, add dataset=indian_pines"
            )
        raise UserError("\n  ".join(lines))
    return cells


def _plan_part(
    part: Part,
    study: Study,
    composer: Composer,
    planner: Planner,
    causes: list[BaseException | None],
) -> list[Cell]:
    explanations: dict[str, str] = {}

    def fail(entry: Entry, dataset: str, error: UnusableSceneError) -> None:
        swept = [o for o in from_mapping(entry.point) if o.key.startswith(("split", "dataset."))]
        if str(error) not in explanations:  # Each explanation writes a file.
            explanations[str(error)] = explained(error)
        study.failed.append(f"{' '.join([dataset, *map(str, swept)])}: {explanations[str(error)]}")
        causes.append(error.__cause__)

    def skip(entry: Entry, config: Config, error: UnsuitableError) -> None:
        name = f"{config['method']['name']} {_setting(entry)}".strip()
        study.skipped.append(f"{name} on {entry.dataset or config.choices['dataset']}: {error}")

    configs, radius = {}, 0
    for entry in part.entries:
        with _naming(entry, part.entries):
            config = composer(entry.overrides)
        if isinstance(config["repeats"], int):
            check_run_count([part.entries], config["repeats"])
        dataset = entry.dataset or config.choices["dataset"]
        with _naming(entry, part.entries):
            try:
                radius = max(radius, planner.method(config).largest_radius())
                configs[entry] = config
            except UnsuitableError as error:
                skip(entry, config, error)
            except UnusableSceneError as error:
                fail(entry, dataset, error)
    cells, part.entries, planned = [], [], set()
    names = attrgetter("key", "dataset", "method", "setting", "point", "seeds")
    for entry, config in configs.items():
        scene = planner.scene(config)
        try:
            cell = planner.cell(config, _setting(entry), entry.dataset, radius)
        except UnsuitableError as error:
            skip(entry, config, error)
            continue
        except UnusableSceneError as error:
            fail(entry, entry.dataset or scene.name, error)
            continue
        if not is_published(entry, config, scene, composer):
            entry.published = None
        if entry.quoted and not _is_papers(entry, config, scene, composer, ("dataset", "split")):
            entry.quoted = {}
        entry.key, entry.dataset, entry.seeds = cell.key, cell.dataset, cell.seeds
        entry.method, entry.config = entry.method or cell.method, config
        if part.figure == "spectra":
            part.spectra[entry.dataset] = _sample_spectra(scene)
        # split= on the command line can make two of the study's splits the same.
        if (name := repr(names(entry))) not in planned:
            planned.add(name)
            cells.append(cell)
            part.entries.append(entry)
    return cells


def _sample_spectra(scene: Scene) -> dict[str, list[list[float]]]:
    """The WSSKCRT paper's three classes where the scene has them, else its three largest."""
    pixels = {
        scene.class_name(c): np.flatnonzero(scene.labelled & (scene.labels == c))
        for c in scene.class_ids
    }
    names = sorted(
        pixels, key=lambda name: (name.lower() not in _DRAWN_CLASSES, -len(pixels[name]))
    )
    random = np.random.default_rng(0)
    return {
        name: scene.image.spectra(random.permutation(pixels[name])[:_DRAWN_PIXELS]).tolist()
        for name in pixels
        if name in names[:3]
    }


@contextmanager
def _naming(entry: Entry, peers: list[Entry]) -> Iterator[None]:
    """A refusal says which of the study's entries it is about."""
    try:
        yield
    except UserError as error:
        names = [entry.method, entry.setting, *map(str, from_mapping(entry.point))]
        for axis in ("dataset", "split"):
            if len({getattr(peer, axis) for peer in peers}) > 1:
                names.append(getattr(entry, axis))
        if not any(names):
            raise
        of_a_step = isinstance(error, UnknownKeyError) and error.key.split(".")[0] in STEPS
        hint = " (methods=[...] leaves methods out.)" if entry.method and of_a_step else ""
        raise UserError(f"For {', '.join(filter(None, names))}: {error}{hint}") from error


def setting_name(overrides: list[Override]) -> str:
    """What sets a run apart from its method, such as "lam=0.1 classifier=svm"."""
    return " ".join(
        str(override).removeprefix(f"{override.group}.")
        for override in overrides
        if override.group in STEPS
    )


def _setting(entry: Entry) -> str:
    """The entry's setting, with each swept value that no other column of a table shows."""
    swept = [
        setting_name([override]) or str(override)
        for override in from_mapping(entry.point)
        if override.key not in ("method", "dataset", "seed", "repeats", *_NAMED_IN_SPLIT)
    ]
    return " ".join(filter(None, [entry.setting, *swept]))


def is_published(entry: Entry, ours: Config, scene: Scene, composer: Composer) -> bool:
    """Whether this is still the paper's scene, split and method after the user's overrides.

    Setting the paper's own values, and so searching less, leaves it the paper's method.
    """
    groups = ("dataset", "split", *STEPS)
    return entry.published is not None and _is_papers(entry, ours, scene, composer, groups)


def _is_papers(
    entry: Entry, ours: Config, scene: Scene, composer: Composer, groups: tuple[str, ...]
) -> bool:
    if not scene.as_published:
        return False
    paper, printed = composer(entry.protocol), (entry.published or {}).get("params", {})

    def agrees(group: str, key: str) -> bool:
        value, expected = ours[group].get(key), paper[group].get(key)
        if key == "search":
            return all(expected.get(name) == axis for name, axis in value.items())
        without_effect = key in ("folder", "mirrors") or (key == "validation" and not value)
        same = value is expected or (not holds_object([value, expected]) and value == expected)
        return same or without_effect or (key in printed and value == printed[key])

    return all(agrees(group, key) for group in groups for key in {*paper[group], *ours[group]})
