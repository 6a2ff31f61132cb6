"""A user's own estimators, steps and scenes, as the config nodes that a preset's files give."""

import re
from dataclasses import asdict, dataclass
from typing import Any

from sklearn.pipeline import Pipeline

from hsi_exp.config.folders import STEPS
from hsi_exp.config.objects import OBJECT, as_values
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.features.adapters import FunctionFeatures, TransformerFeatures
from hsi_exp.models.estimator import SceneClassifier
from hsi_exp.runtime.describing import name_of, text_of


@dataclass(frozen=True, eq=False, repr=False)
class OwnMethod:
    """A SceneClassifier or a bare classifier, and the name that it runs under."""

    name: str
    estimator: Any

    def __repr__(self) -> str:
        return self.name

    @classmethod
    def of(cls, estimator: Any, name: str = "") -> "OwnMethod":
        if isinstance(estimator, cls):
            return estimator
        if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
            raise UserError(
                f"The method {name or name_of(estimator)} is {text_of(estimator):.80}. Give a "
                "preset's name, a scikit-learn classifier such as SVC(), or "
                "SceneClassifier(features, classifier)."
            )
        if name or not isinstance(estimator, SceneClassifier):
            return cls(name or step_name(estimator), estimator)
        steps = "+".join(step_name(getattr(estimator, step)) for step in STEPS)
        return cls(steps if estimator.title == "Custom" else estimator.title, estimator)

    def groups(self) -> dict[str, tuple[str, dict[str, Any]]]:
        """The name and the node of each group that the estimator decides."""
        own = self.estimator
        if not isinstance(own, SceneClassifier):
            return {"classifier": chosen("classifier", own)}
        groups = {step: chosen(step, getattr(own, step)) for step in STEPS}
        for key, axis in (own.search or {}).items():
            step, *name = re.split(r"__|\.", key, maxsplit=1)
            if step not in STEPS or not name:
                raise UserError(
                    f"The search names {key}. Begin it with features__ or classifier__."
                )
            groups[step][1]["search"][name[0]] = as_values(axis)
        tuning = own.tuning()
        target = f"{type(tuning).__module__}.{type(tuning).__qualname__}"
        return groups | {"tune": (tuning.mode, {"_target_": target, **asdict(tuning)})}


def chosen(group: str, value: Any) -> tuple[str, dict[str, Any]]:
    """The name and the node of an object that was given as `group`."""
    if group in STEPS:
        return step_name(value), {OBJECT: value, "search": {}}
    if not isinstance(value, Scene):
        raise UserError(
            f"A dataset is a name, a Scene or a pair (cube, labels), not {text_of(value):.80}."
        )
    return value.name, {OBJECT: value, "name": value.name}


def step_name(step: Any) -> str:
    if isinstance(step, Pipeline):
        return "+".join(step_name(part) for _, part in step.steps if hasattr(part, "fit"))
    return step.name if isinstance(step, FunctionFeatures | TransformerFeatures) else name_of(step)
