"""From configs to cells that are ready to run. Mistakes surface here, before any work."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from hsi_exp.config.building import build, estimator_of, idle_overrides
from hsi_exp.config.compose import Config
from hsi_exp.config.folders import STEPS
from hsi_exp.config.keys import Node
from hsi_exp.config.objects import replacing_objects
from hsi_exp.config.saved import saved_text
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_flag, check_integer
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.direct_mlflow import containing_mlflow
from hsi_exp.evaluation.external import check_source, given_maps
from hsi_exp.evaluation.repeat import Repeat, steps_of
from hsi_exp.runtime.data_files import named_files
from hsi_exp.runtime.describing import logged_values
from hsi_exp.runtime.identity import digest, present_code_version, provenance
from hsi_exp.runtime.notes import note
from hsi_exp.runtime.own_code import Code, code_of, running
from hsi_exp.runtime.passwords import without_password, without_passwords
from hsi_exp.splits.base import Splitter
from hsi_exp.studies.inputs import key_with_edition, remember_files
from hsi_exp.studies.origin import Origins
from hsi_exp.tracking.location import Location
from hsi_exp.tuning.method import Method

MAX_REPEATS = 100_000
_MAX_SEED = 2**31


class UnusableSceneError(UserError):
    """A scene cannot be read or split. A study goes on with its other scenes."""


class Planner:
    """Reads each scene once, however many cells use it."""

    def __init__(self, study_file: Path | None = None) -> None:
        self._origins = Origins(study_file)
        self._scenes: dict[str, Scene] = {}
        self._unreadable: dict[str, UserError] = {}
        self._nodes: list[Node] = []
        #: For each split that was tried: its training pixels, those searched, and its buffer.
        self._sizes: dict[str, tuple[int, int, int]] = {}
        self._said: set[str] = set()
        present_code_version()

    def method(self, config: Config) -> Method:
        """The checked method on the config's scene."""
        check_integer("repeats", config["repeats"], 1, MAX_REPEATS)
        check_integer("seed", config["seed"], 0, _MAX_SEED)
        check_flag("maps", config["maps"])
        check_flag("cold", config.values.get("cold", False))
        estimator, scene = estimator_of(config), self.scene(config)
        check_source(estimator.classifier)
        for message in idle_overrides(config, estimator):
            self._say(message)
        with running(*steps_of(estimator, build("split", config["split"]))), containing_mlflow([]):
            method = estimator.method_for(scene)
            method.largest_radius()  # Measuring it runs the user's features.
        return method

    def cell(self, config: Config, setting: str = "", dataset: str = "", radius: int = 0) -> Cell:
        """`radius` is the widest window's among the methods that it is compared with."""
        method, estimator, scene = self.method(config), estimator_of(config), self.scene(config)
        splitter = self.splitter(config, max(radius, method.largest_radius()))
        if "address" not in config["parallel"]:  # A cluster's workers judge their own memory.
            trained, searched, buffer = self._tried(splitter, scene, config["seed"])
            method.check_label_count(trained, searched, estimator.tuning(), buffer)
        if config["split"].get("buffer", 0) is None and not method.radius_is_known():
            self._say(
                f"How far the features of {config['method']['name']} look is unknown, so the "
                "split's buffer may be too narrow for them. Set split.buffer, or give their radius."
            )
        first, maps, described = config["seed"], config["maps"], config["method"]
        params = _flat_parameters(config, method, splitter) | {"dataset": dataset or scene.name}
        data = {"data_fingerprint": scene.fingerprint}
        seeds = list(range(first, first + config["repeats"]))
        given = given_maps(method.classifier, scene, params["dataset"], splitter, seeds, self._say)
        if given:
            data["maps_fingerprint"] = digest(*given.values())
        code = code_of(*steps_of(estimator, splitter))
        key = self._key(digest(params, first, maps, data, code.key), code, config)
        repeat = partial(Repeat, estimator, splitter, scene, key=key, cold="cold" in params)
        origin, own_files = self._origins.of(config, code)
        return Cell(
            key=key,
            dataset=params["dataset"],
            method=described["name"],
            title=estimator.title,
            setting=without_password(setting),
            split=splitter.describe(),
            seeds=seeds,
            class_ids=scene.class_ids,
            class_names=[scene.class_name(class_id) for class_id in scene.class_ids],
            class_colors=scene.palette,
            params=without_passwords(params),
            tags=provenance() | origin | data | _tags(described, splitter, scene),
            config=saved_text(config.values, config.choices, params),
            own_files=own_files,
            notes=list(scene.notes),
            repeats=[repeat(s, maps and s == first, given=given.get(s)) for s in seeds],
        )

    def _key(self, key: str, code: Code, config: Config) -> str:
        """`key`, made to depend on the files that the user's own code reads."""
        if code.unknown:
            self._say(
                f"{config['method']['name']} runs anew each time, since an edit of it cannot be "
                f"seen: its code {code.unknown}."
            )
        elif (files := named_files(code)) or code.definitions:
            folder = Location.of(config["tracking"]["uri"]).folder
            remember_files(folder, key := key_with_edition(folder, key), files)
        return key

    def scene(self, config: Config) -> Scene:
        """The config's scene, with whatever its split reads from disk."""
        splitter = build("split", config["split"])
        key = digest(self._identity(config["dataset"]), repr(splitter))
        if key not in self._scenes:
            self._scenes[key] = splitter.prepare(self._read(config["dataset"]))
        scene = self._scenes[key]
        for message in scene.notes:
            self._say(f"{scene.name}: {message}")
        return scene

    def _identity(self, node: Node) -> str:
        """Arrays and scenes that print alike may differ, so each counts as the object it is."""
        self._nodes.append(node)  # While it is held, no other object can get the same id.
        return repr(replacing_objects(node, id))

    def _read(self, node: Node) -> Scene:
        key = self._identity(node)
        if key not in self._scenes and key not in self._unreadable:
            try:
                scene = build("dataset", node)
            except UserError as error:
                self._unreadable[key] = error
            else:
                if not isinstance(scene, Scene):
                    raise UserError("dataset._target_ must return a Scene, as load_scene does.")
                self._scenes[key] = replace(scene, name=str(node.get("name") or scene.name))
        if key in self._unreadable:
            raise UnusableSceneError(str(self._unreadable[key])) from self._unreadable[key]
        return self._scenes[key]

    def splitter(self, config: Config, radius: int) -> Splitter:
        """With its open settings fixed, and tried on the first seed."""
        scene, first = self.scene(config), config["seed"]
        try:
            splitter: Splitter = build("split", config["split"]).for_windows(scene, radius)
            self._tried(splitter, scene, first)
        except UserError as error:
            raise UnusableSceneError(str(error)) from error
        return splitter

    def _tried(self, splitter: Splitter, scene: Scene, seed: int) -> tuple[int, int, int]:
        if (key := digest(scene.fingerprint, repr(splitter), seed)) not in self._sizes:
            split = splitter.split(scene, seed)
            for message in split.notes:
                self._say(f"{scene.name}: {message}")
            searched = split.train if split.searched is None else split.searched
            self._sizes[key] = int(split.train.sum()), int(searched.sum()), split.buffer
        return self._sizes[key]

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            note(message)


def _flat_parameters(config: Config, method: Method, splitter: Splitter) -> dict[str, Any]:
    """Everything that is the same in each repeat. Searched and seeded parameters are not."""
    tuning = build("tune", config["tune"])
    params: dict[str, Any] = {"method": config["method"]["name"]}
    params |= {group: config.choices[group] for group in (*STEPS, "split", "tune")}
    params |= {f"split.{name}": value for name, value in asdict(splitter).items()}
    if tuning.mode != "none":
        params |= {f"tune.{name}": value for name, value in asdict(tuning).items()}
    if config.values.get("cold"):
        params["cold"] = True
    inside_searched = tuple(f"{name}__" for name in method.space)
    for name, value in logged_values(method.parameters()).items():
        seeded = name.endswith("random_state") and value is None
        if name not in method.space and not name.startswith(inside_searched) and not seeded:
            params[name] = value
    return params


def _tags(described: Node, splitter: Splitter, scene: Scene) -> dict[str, str]:
    tags = {"citation": str(described["citation"] or "")}
    if scene.caveat:
        tags["caveat"] = scene.caveat
    flags = {"outline_only": described["outline"], "fixed_split": splitter.fixed}
    return tags | {name: "true" for name, flag in flags.items() if flag}
