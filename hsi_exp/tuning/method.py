"""A method: features, a classifier, and the space in which their parameters are searched."""

import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone

from hsi_exp.classifiers.base import Classifier, memory_needed_by
from hsi_exp.data.scene import Image, Scene
from hsi_exp.errors import UnsuitableError, UserError, settings_of
from hsi_exp.features.adapters import as_features
from hsi_exp.features.base import Features
from hsi_exp.features.reach import sample_of
from hsi_exp.runtime.grids import grid_points
from hsi_exp.runtime.limits import available_memory
from hsi_exp.tuning.settings import Tuning
from hsi_exp.tuning.space import Axis, Interval, bind, depends_on_scene, is_numeric

#: Values by dotted name, such as {"features.window": 9, "classifier.lam": 0.01}.
Parameters = dict[str, Any]

_LARGEST_ENUMERATION = 20_000
_MOST_MEASURED = 32


def of_step(parameters: Mapping[str, Any], step: str) -> dict[str, Any]:
    prefix = f"{step}."
    return {k.removeprefix(prefix): v for k, v in parameters.items() if k.startswith(prefix)}


def tried_values(trial: Mapping[str, Any]) -> Parameters:
    """The parameters in a row of trials.csv, without its score, state and time."""
    return {k: v for k, v in trial.items() if k.startswith(("features.", "classifier."))}


def was_dropped(trial: Mapping[str, Any]) -> bool:
    """Whether a row of trials.csv is of a point that a race dropped."""
    return trial.get("partial_score") is not None


def python_name(dotted: str) -> str:
    return dotted.replace(".", "__", 1)


@dataclass(frozen=True, eq=False)
class Method:
    """A function or a transformer that is given as `features` is adapted."""

    features: Features
    classifier: BaseEstimator
    space: dict[str, Axis] = field(default_factory=dict)
    #: The image of the scene that it is bound to. A radius that is not given is measured on it.
    image: Image | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", as_features(self.features))

    def at(self, parameters: Mapping[str, Any]) -> "Method":
        """An unfitted copy with some parameters changed. Bad values raise UserError."""
        with settings_of("features"):
            features = self._features_at(parameters)
        classifier = clone(self.classifier).set_params(**of_step(parameters, "classifier"))
        if isinstance(classifier, Classifier):
            with settings_of("classifier"):
                classifier.check_parameters()
        return replace(self, features=features, classifier=classifier)

    def seeded(self, seed: int) -> "Method":
        """Every `random_state` that the user left open follows the repeat's seed."""
        parameters = self.parameters_as_set()
        return self.at(
            {k: seed for k, v in parameters.items() if k.endswith("random_state") and v is None}
        )

    def bound(self, scene: Scene | None) -> "Method":
        """With a number for each value that depends on the scene, such as "4Q"."""
        written = {k: v for k, v in self.parameters_as_set().items() if depends_on_scene(v)}
        method = self.at({name: bind(value, scene) for name, value in written.items()})
        return replace(method, image=scene.image if scene else None)

    def parameters_as_set(self) -> Parameters:
        named = {f"features.{k}": v for k, v in self.features.get_params().items()}
        named |= {f"classifier.{k}": v for k, v in self.classifier.get_params().items()}
        # NumPy's scalars are logged and compared as the plain numbers that they stand for.
        return {k: v.item() if isinstance(v, np.generic) else v for k, v in named.items()}

    def parameters(self) -> Parameters:
        """The parameters that have an effect, given the others."""
        unused = self._unused()
        return {
            name: value for name, value in self.parameters_as_set().items() if name not in unused
        }

    def check_pairing(self) -> None:
        own = self.classifier if isinstance(self.classifier, Classifier) else Classifier
        if self.features.kind not in own.accepts:
            raise UnsuitableError(
                f"{type(self.classifier).__name__} works on {' or '.join(own.accepts)} features, "
                f"and these are {self.features.kind} features. {own.remedy}"
            )

    def check_label_count(self, trained: int, searched: int, tuning: Tuning, buffer: int) -> None:
        """Refuse labels for which no classifier that tuning could choose has the memory.

        Tuning uses `searched` of the `trained` pixels. A `buffer` leaves its folds' sizes unknown.
        """
        whole_folds = tuning.mode == "cv" and (self.space or tuning.always) and not buffer
        folds, least = tuning.folds if whole_folds else 1, math.inf
        axes = {
            name: [axis.low, axis.high] if isinstance(axis, Interval) else axis
            for name, axis in of_step(self.space, "classifier").items()
        }
        available = available_memory()
        for point in itertools.islice(grid_points(axes), _LARGEST_ENUMERATION):
            try:
                classifier = clone(self.classifier).set_params(**clone(point, safe=False))
                sizes = ((trained, 1), (searched, folds))
                least = min(least, max(memory_needed_by(classifier, *size) for size in sizes))
            except Exception:  # Its trial is to fail with this error, and be counted.
                return
            if least <= available:
                return
        raise UnsuitableError(
            f"This method compares every pair of its {trained:,} training pixels, which needs "
            f"about {least / 2**30:,.2f} GB of memory, and {available / 2**30:,.2f} GB is "
            "available. Choose method=auto or method=rf, which take any number of labels, or train "
            "on fewer, as with split=per_class split.count=300."
        )

    def searching(self, space: dict[str, Axis]) -> "Method":
        """With `space`, less the axes that have no effect and the values that cannot be used."""
        unused = self._unused()
        for name, axis in space.items():
            if isinstance(axis, list) and any(isinstance(value, str) for value in axis):
                unused &= set.intersection(*(self.at({name: v})._unused() for v in axis))
        space = {name: axis for name, axis in space.items() if name not in unused}
        for name, axis in space.items():
            if name.startswith("classifier.") or isinstance(axis, Interval):
                for value in axis if isinstance(axis, list) else (axis.low, axis.high):
                    self.at({name: value})
        return replace(self, space=space | self._usable_feature_values(space))

    def largest_radius(self) -> int:
        """The largest radius of any window that tuning could choose, as far as it is known."""
        return max((radius or 0 for radius in self._radii), default=0)

    def radius_is_known(self) -> bool:
        return None not in self._radii

    @cached_property
    def _radii(self) -> list[int | None]:
        given = self.features.gives_radius
        axes = {
            name: [axis.high, axis.low] if isinstance(axis, Interval) else axis
            for name, axis in self.space.items()
            if name.startswith("features.")
        }
        if not given:  # Measuring takes time, so only the ends of a numeric axis are tried.
            axes = {
                n: sorted({min(a), max(a)})[::-1] if is_numeric(a) else a for n, a in axes.items()
            }
        points = itertools.islice(grid_points(axes), _LARGEST_ENUMERATION)
        usable = []
        for point in points:
            with suppress(Exception):  # Tuning cannot choose features that cannot be built.
                usable.append(self._features_at(point))
        if given:
            return [features.known_radius for features in usable]
        spread = usable[:: math.ceil(len(usable) / _MOST_MEASURED) or 1]
        return [self._measured(features) for features in spread]

    def _measured(self, features: Features) -> int | None:
        if self.image is None:
            return None
        sample = sample_of(self.image)
        try:
            features.fit(sample)
        except Exception:  # The run itself reports what is wrong with a user's features.
            return None
        return features.measure(sample).known_radius

    def _features_at(self, parameters: Mapping[str, Any]) -> Features:
        return self.features.changed(**of_step(parameters, "features"))

    @staticmethod
    def _feature_lists(space: dict[str, Axis]) -> dict[str, list[Any]]:
        return {n: a for n, a in space.items() if n.startswith("features.") and isinstance(a, list)}

    def allows(self, parameters: Parameters) -> bool:
        try:
            self._features_at(parameters)
        except UserError:
            return False
        except Exception:  # Its trial is to fail with this error, and be counted.
            pass
        return True

    def _usable_feature_values(self, space: dict[str, Axis]) -> dict[str, Axis]:
        """Feature parameters limit each other: a window must hold the pixels taken from it."""
        lists = self._feature_lists(space)
        if math.prod(map(len, lists.values())) > _LARGEST_ENUMERATION:
            return {}
        points = list(grid_points(lists))
        usable = [point for point in points if self.allows(point)]
        if not usable:
            self.at(points[-1])
        return {
            name: [value for value in axis if any(point[name] is value for point in usable)]
            for name, axis in lists.items()
        }

    def _unused(self) -> set[str]:
        unused = {f"features.{name}" for name in self.features.unused_parameters()}
        if isinstance(self.classifier, Classifier):
            unused |= {f"classifier.{name}" for name in self.classifier.unused_parameters()}
        return unused
