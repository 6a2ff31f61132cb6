"""From configs to the objects that they name."""

import inspect
from collections.abc import Iterable
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from sklearn.base import clone

from hsi_exp.config.compose import Config
from hsi_exp.config.folders import STEPS
from hsi_exp.config.keys import Node, as_step, names_a_target, target_of
from hsi_exp.config.objects import OBJECT
from hsi_exp.errors import UserError, settings_of, unknown
from hsi_exp.models.estimator import SceneClassifier, check_steps
from hsi_exp.tuning.method import Method
from hsi_exp.tuning.space import bind, depends_on_scene


def build(group: str, node: Node) -> Any:
    reserved = ("_target_", OBJECT, "search" if group in STEPS else "name")
    arguments = {key: value for key, value in node.items() if key not in reserved}
    with settings_of(group):
        if group in STEPS:
            return _build_step(group, node, arguments)
        if OBJECT in node:
            return node[OBJECT].with_classes(arguments.get("keep_classes"))
        return _call(group, node, arguments)


def _call(group: str, node: Node, arguments: Node) -> Any:
    try:
        inner = {
            name: instantiate({"value": value}, _convert_="all")["value"]
            for name, value in arguments.items()
            if names_a_target(value)
        }
        arguments = arguments | inner
        return target_of(group, node)(*arguments.pop("_args_", ()), **arguments)
    except (InstantiationException, TypeError) as error:
        raise UserError(f"Cannot build the {group}: {error}") from error


def _build_step(step: str, node: Node, arguments: Node) -> Any:
    """What the constructor does not take, such as a Pipeline's `svc__C`, is set afterwards."""
    later = arguments
    if OBJECT in node:
        made = node[OBJECT]
    elif step == "features" and _takes_a_cube(target_of(step, node), arguments):
        made = target_of(step, node)
    else:
        taken = inspect.signature(target_of(step, node)).parameters
        any_goes = any(p.kind is p.VAR_KEYWORD for p in taken.values())
        later = {
            name: value
            for name, value in arguments.items()
            if "__" in name or not (any_goes or name in taken or name == "_args_")
        }
        made = _call(step, node, {k: v for k, v in arguments.items() if k not in later})
    built = clone(as_step(step, made))
    # A part is replaced before its own parameters are set.
    for name in sorted(later, key=lambda name: name.count("__")):
        _check_parameters(step, [name], built)
        built.set_params(**{name: clone(later[name], safe=False)})
    _check_parameters(step, node.get("search", ()), built, "search.")
    return built


def _takes_a_cube(target: Any, arguments: Node) -> bool:
    """Any other function makes the features, and needs nothing but the config's values."""
    first = next(iter(inspect.signature(target).parameters.values()), None)
    if isinstance(target, type) or first is None or {first.name, "_args_"} & arguments.keys():
        return False
    return first.default is first.empty and first.kind < first.VAR_POSITIONAL


def _check_parameters(step: str, names: Iterable[str], built: Any, prefix: str = "") -> None:
    known = [f"{step}.{prefix}{name}" for name in built.get_params()]
    for name in names:
        if (key := f"{step}.{prefix}{name}") not in known:
            raise unknown("key", key, known, list_all=False)


def estimator_of(config: Config) -> SceneClassifier:
    features, classifier = (
        build(step, {key: bind(value, None) for key, value in config[step].items()})
        for step in STEPS
    )
    check_steps(features, classifier)
    search: dict[str, Any] = {}
    for step, built in zip(STEPS, (features, classifier), strict=True):
        built.set_params(**{k: v for k, v in config[step].items() if depends_on_scene(v)})
        search |= {f"{step}__{name}": axis for name, axis in config[step]["search"].items()}
    title = str(config["method"]["title"]) + (
        " (outline only)" if config["method"]["outline"] else ""
    )
    tuning = build("tune", config["tune"])
    own = config["method"].get(OBJECT)
    # A copy of the user's estimator keeps its class, and the settings that no config holds.
    estimator = (
        clone(own) if isinstance(own, SceneClassifier) else SceneClassifier(features, classifier)
    )
    return estimator.set_params(
        features=features, classifier=classifier, search=search, tune=tuning, title=title
    )


def idle_overrides(config: Config, estimator: SceneClassifier) -> list[str]:
    """Notes on what the user set: axes that it dropped, and parameters that have no effect."""
    method = Method(estimator.features, estimator.classifier).bound(None)
    idle = method.parameters_as_set().keys() - method.parameters().keys()
    name = config["method"]["name"]
    notes = [
        f"{key} has no effect on {name} as configured." for key in config.pinned if key in idle
    ]
    return [*config.notes, *notes]
