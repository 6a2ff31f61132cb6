"""From configs to cells that are ready to run. Mistakes surface here, before any work."""

import inspect
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from sklearn.base import BaseEstimator

from hsi_exp.commands.console import note
from hsi_exp.config.compose import Config, Node, target_of
from hsi_exp.config.sources import PARTS
from hsi_exp.data.scene import Scene
from hsi_exp.data.splits import Splitter
from hsi_exp.errors import MissingExtraError, UserError, check_flag, check_integer
from hsi_exp.evaluation.cell import CellInfo
from hsi_exp.evaluation.method import Method, naming
from hsi_exp.evaluation.repeat import Repeat
from hsi_exp.evaluation.space import bind, parse_axis
from hsi_exp.evaluation.tuning_settings import Tuning
from hsi_exp.features.base import Features
from hsi_exp.reporting.colors import class_colors
from hsi_exp.runtime.identity import code_version, digest, provenance
from hsi_exp.tracking.location import without_password

MAX_REPEATS = 100_000
_MAX_SEED = 2**31


class ImpossibleCellError(UserError):
    """This method cannot run on this scene or machine. A study lists it as skipped."""


class UnavailableSceneError(UserError):
    """A scene cannot be read. A study goes on with its other scenes."""


@dataclass(frozen=True, eq=False)
class Draft:
    """A checked config, whose split may still depend on the other methods compared."""

    config: Config
    scene: Scene
    method: Method
    splitter: Splitter
    tuning: Tuning


@dataclass(frozen=True, eq=False)
class Cell:
    info: CellInfo
    scene: Scene
    repeats: list[Repeat]


def build(group: str, node: Node) -> Any:
    arguments = {k: v for k, v in node.items() if k not in ("_target_", "search", "name")}
    with naming(group):
        try:
            if "_target_" in str(arguments):
                return instantiate({"_target_": node["_target_"], **arguments}, _convert_="all")
            return target_of(group, node)(**arguments)
        except (InstantiationException, TypeError) as error:
            raise UserError(f"Cannot build the {group}: {error}") from error


class Planner:
    """Reads each scene once, however many cells use it."""

    def __init__(self) -> None:
        self._scenes: dict[str, Scene | UnavailableSceneError] = {}
        self._checked: set[str] = set()
        self._said: set[str] = set()

    def draft(self, config: Config) -> Draft:
        check_integer("repeats", config["repeats"], 1, MAX_REPEATS)
        check_integer("seed", config["seed"], 0, _MAX_SEED)
        check_flag("maps", config["maps"])
        splitter, tuning = build("split", config["split"]), build("tune", config["tune"])
        scene = self._scene(config["dataset"], splitter)
        try:
            method = self._method(config, scene, tuning)
        except MissingExtraError as error:
            raise ImpossibleCellError(str(error)) from error
        try:
            method.check_pairing()
            method.features.check_image(scene.image)
        except UserError as error:
            raise ImpossibleCellError(str(error)) from error
        return Draft(config, scene, method, splitter, tuning)

    def cell(self, draft: Draft, setting: str = "", dataset: str = "", radius: int = 0) -> Cell:
        """`radius` is the widest window's among the methods that it is compared with."""
        radius = max(radius, draft.method.largest_radius())
        draft = replace(draft, splitter=draft.splitter.for_windows(draft.scene, radius))
        config, scene, method = draft.config, draft.scene, draft.method
        first = config["seed"]
        split_settings = {"split": config.choices["split"], **asdict(draft.splitter)}
        if (checked := digest(scene.fingerprint, split_settings, first)) not in self._checked:
            for message in draft.splitter.split(scene, first).notes:
                self._say(f"{scene.name}: {message}")
            self._checked.add(checked)
        params = _flat_parameters(draft) | {"dataset": dataset or scene.name}
        data = {"data_fingerprint": scene.fingerprint}
        sources = [_source(method.features), _source(method.classifier)]
        key = digest(
            params, repr(method.space), first, config["maps"], data, code_version(), sources
        )
        described = config["method"]
        outline = " (outline only)" if described["outline"] else ""
        info = CellInfo(
            key=key,
            dataset=params["dataset"],
            method=described["name"],
            title=f"{described['title']}{outline}",
            setting=setting,
            split=draft.splitter.describe(),
            seeds=list(range(first, first + config["repeats"])),
            class_ids=scene.class_ids,
            class_names=[scene.class_name(class_id) for class_id in scene.class_ids],
            class_colors=[list(color) for color in class_colors(scene)],
            params=params,
            tags=provenance() | data | _tags(described, draft.splitter),
            config=without_password(config.yaml()),
            notes=list(scene.notes),
        )
        maps = config["maps"]
        repeats = [
            Repeat(method, draft.splitter, draft.tuning, seed, maps and seed == first)
            for seed in info.seeds
        ]
        return Cell(info, scene, repeats)

    def _scene(self, node: Node, splitter: Splitter) -> Scene:
        key = digest(repr(node))
        if key not in self._scenes:
            try:
                scene = build("dataset", node)
            except UserError as error:
                self._scenes[key] = UnavailableSceneError(str(error))
            else:
                if not isinstance(scene, Scene):
                    raise UserError("dataset._target_ must return a Scene, as load_scene does.")
                self._scenes[key] = replace(scene, name=str(node.get("name") or scene.name))
        scene = self._scenes[key]
        if isinstance(scene, UnavailableSceneError):
            raise scene
        if (prepared := digest(key, repr(splitter))) not in self._scenes:
            self._scenes[prepared] = splitter.prepare(scene)
        scene = self._scenes[prepared]
        assert isinstance(scene, Scene)
        for message in scene.notes:
            self._say(f"{scene.name}: {message}")
        return scene

    def _method(self, config: Config, scene: Scene, tuning: Tuning) -> Method:
        features, classifier = (
            build(part, {key: bind(value, scene) for key, value in config[part].items()})
            for part in PARTS
        )
        if not isinstance(features, Features):
            raise UserError("features._target_ must be a subclass of hsi_exp's Features.")
        if not (isinstance(classifier, BaseEstimator) and hasattr(classifier, "predict")):
            raise UserError("classifier._target_ must be a scikit-learn classifier.")
        method = Method(features, classifier).at({})
        known, used = method.parameters(unused_too=True), method.parameters()
        for key in config.pinned:
            if key in known and key not in used:
                self._say(f"{key} has no effect on {config['method']['name']} as configured.")
        if tuning.mode == "none":
            return method
        space = {
            f"{part}.{name}": parse_axis(f"{part}.{name}", written, scene)
            for part in PARTS
            for name, written in config[part]["search"].items()
        }
        if strangers := set(space) - set(known):
            raise UserError(f"The search names {min(strangers)}, which is not a parameter.")
        return method.searching(space)

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            note(f"Note: {message}")


def _flat_parameters(draft: Draft) -> dict[str, Any]:
    """Everything that is the same in each repeat. Searched and seeded parameters are not."""
    config, method = draft.config, draft.method
    params: dict[str, Any] = {"method": config["method"]["name"]}
    params |= {group: config.choices[group] for group in (*PARTS, "split", "tune")}
    params |= {f"split.{name}": value for name, value in asdict(draft.splitter).items()}
    if draft.tuning.mode != "none":
        params |= {f"tune.{name}": value for name, value in asdict(draft.tuning).items()}
    for name, value in method.parameters().items():
        seeded = name.endswith("random_state") and value is None
        if name not in method.space and not seeded:
            params[name] = value if isinstance(value, str | int | float | None) else repr(value)
    return params


def _tags(described: Node, splitter: Splitter) -> dict[str, str]:
    tags = {"citation": str(described["citation"] or "")}
    flags = {"outline_only": described["outline"], "fixed_split": splitter.fixed}
    return tags | {name: "true" for name, flag in flags.items() if flag}


def _source(component: object) -> str:
    """The class, and for one from outside this package its code, which code_version lacks."""
    kind = type(component)
    name = f"{kind.__module__}.{kind.__qualname__}"
    if name.startswith("hsi_exp."):
        return name
    try:
        return name + Path(inspect.getfile(kind)).read_text(encoding="utf-8", errors="replace")
    except (OSError, TypeError):
        return name
