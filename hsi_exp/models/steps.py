"""The checks that a user's features, classifier and search pass before any work."""

from collections.abc import Mapping
from typing import Any

from sklearn.base import BaseEstimator

from hsi_exp.classifiers.base import check_classifier
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UnsuitableError, UserError
from hsi_exp.features.adapters import as_features
from hsi_exp.tuning.method import Method
from hsi_exp.tuning.space import parse_axis


def check_steps(features: object, classifier: object) -> None:
    as_features(features)
    check_classifier(classifier)


def checked_method(features: object, classifier: BaseEstimator, scene: Scene) -> Method:
    method = Method(as_features(features), classifier).bound(scene)
    method.check_pairing()
    try:
        method.features.check_image(scene.image)
    except UserError as error:
        raise UnsuitableError(str(error)) from error
    return method


def with_search(method: Method, search: Mapping[str, Any], scene: Scene) -> Method:
    """`search` has scikit-learn's names, and its axes as the user wrote them."""
    written = {name.replace("__", ".", 1): axis for name, axis in search.items()}
    if strangers := set(written) - set(method.parameters_as_set()):
        raise UserError(f"The search names {min(strangers)}, which is not a parameter.")
    space = {name: parse_axis(name, axis, scene) for name, axis in written.items()}
    for name, axis in space.items():
        for value in axis if isinstance(axis, list) else ():
            if isinstance(value, BaseEstimator):
                check_classifier(method.at({name: value}).classifier)
    return method.searching(space)
