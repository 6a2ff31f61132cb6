"""A method by the name of its preset, as a scikit-learn estimator."""

from typing import Any

from hsi_exp.config.building import estimator_of, idle_overrides
from hsi_exp.config.compose import Composer
from hsi_exp.config.folders import STEPS
from hsi_exp.config.objects import plain
from hsi_exp.config.overrides import Override
from hsi_exp.models.estimator import SceneClassifier
from hsi_exp.runtime.files import PathLike
from hsi_exp.runtime.notes import note
from hsi_exp.runtime.shipped import build_preset


def make_method(name: str, *, config_dir: PathLike | None = None, **params: Any) -> SceneClassifier:
    """A scikit-learn estimator for a preset, exactly as ``hsi-exp run method=NAME`` uses it.

    It tunes, fits, predicts, clones and saves, and needs no MLflow store.

    Parameters
    ----------
    name : str
        A choice of ``method=``, such as "wsskcrt", "mwasck" or "fusion".
    config_dir : str or path, optional
        A folder of your own configs.
    **params
        The command's overrides, with two underscores for the dot: ``features__window=9``,
        ``classifier="svm"``, ``classifier__search__lam=[0.01, 0.1]``, ``tune="none"``,
        ``tune__folds=3``. A parameter that is given is not tuned. An axis may also be an array, a
        tuple, a range or an Optuna distribution. ``features`` and ``classifier`` may be your own
        objects, and any other parameter of :class:`SceneClassifier` goes too.

    Returns
    -------
    SceneClassifier

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("synthetic")
    >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene, seed=0)
    >>> model = hsi_exp.make_method("wsskcrt", features__window=5, random_state=0)
    >>> list(model.fit(scene, scene.labels * train).best_params_)
    ['classifier__lam']
    >>> model.score(scene, scene.labels * test) > 0.9
    True
    """
    overrides, objects = [Override("method", name)], {}
    for key, value in params.items():
        group = key.split("__")[0]
        if group in STEPS or (group == "tune" and isinstance(params.get(group, ""), str)):
            dotted = key.replace("__", ".", 2 if key.startswith(f"{group}__search__") else 1)
            overrides.append(Override(dotted, value))
        else:
            objects[key] = plain(value)
    config = Composer(config_dir)(overrides)
    estimator = estimator_of(config)
    for message in idle_overrides(config, estimator):
        note(message)
    if config_dir is None and estimator.tune == build_preset("tune", config.choices["tune"], {}):
        estimator.tune = config.choices["tune"]
    return estimator.set_params(**objects)
