"""A fitted pipeline on disk, as an MLflow model whose loading runs no code from the file."""

import json
import sys
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import yaml

from hsi_exp import __version__
from hsi_exp.classifiers.base import Classifier
from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import reading
from hsi_exp.models.familiar import Familiar
from hsi_exp.models.named_code import check_names
from hsi_exp.models.trained import TrainedModel
from hsi_exp.models.versions import (
    blaming_versions,
    library_versions,
    try_foreign_classifier,
    versions_in_pipeline,
)
from hsi_exp.runtime.files import atomic, read_stamped_json, write_json

FORMAT_VERSION = 3
MODEL_FOLDER = "model"
_DESCRIPTION_FILE = "model.json"
_PIPELINE_FILE = "pipeline.skops"
_ARRAY_ADAPTERS = [f"sklearn.externals.array_api_compat.{name}" for name in ("torch", "dask")]

_TREE = "sklearn.tree._tree.Tree"
#: The names are part of the format: a class that moves must stay importable under its old one.
#: skops itself vouches for NumPy's, SciPy's and scikit-learn's plain types.
_TRUSTED = [
    f"hsi_exp.{name}"
    for name in (
        "classifiers.collaborative.CollaborativeClassifier",
        "classifiers.composite.CompositeRidge",
        "classifiers.composite.CompositeSVM",
        "classifiers.experts.WeightedExperts",
        "classifiers.forest.RandomForestClassifier",
        "classifiers.kernels.Term",
        "classifiers.networks.estimators.GraphNetwork",
        "classifiers.networks.estimators.PatchNetwork",
        "classifiers.networks.estimators.SpectralNetwork",
        "classifiers.relaxed.RelaxedMultipleKernel",
        "classifiers.solvers.problem.Atoms",
        "classifiers.svm.SVM",
        "evaluation.model.Model",
        "features.adapters.FunctionFeatures",
        "features.adapters.TransformerFeatures",
        "features.base.Features",
        "features.contexts.ContextFeatures",
        "features.diffusion.FusedFeatures",
        "features.filters.FilteredSpectra",
        "features.matrices.MatrixFeatures",
        "features.patches.Patches",
        "features.patches.WholeImage",
        "features.position.Position",
        "features.random_patches.Layer",
        "features.random_patches.RandomPatchFeatures",
        "features.segmentation.Guide",
        "features.spectral.SpectralMap",
        "features.superpixels.SuperpixelFeatures",
        "features.views.View",
        "features.views.Views",
    )
]


class StepsOfFormat1:
    """The object in which a model of format 1 keeps its `features` and `classifier`."""


def write_model(model: TrainedModel, folder: Path) -> None:
    """Raises TypeError if a step holds something that could not be loaded again."""
    described = dict(vars(model))
    steps = {step: described.pop(step) for step in ("features", "classifier")}
    stamp = {"format_version": FORMAT_VERSION, "hsi_exp_version": __version__}
    flavors = {
        "hsi_exp": stamp,
        "python_function": {"loader_module": "hsi_exp.tracking.pyfunc"},
    }
    if folder.exists() and not is_model(folder) and (folder.is_file() or any(folder.iterdir())):
        raise UserError(f"{folder} exists and is not a saved model. Choose a new folder.")
    check_names(steps)
    if familiar := described.pop("familiar"):
        steps["familiar"] = familiar._asdict()
    with atomic(folder) as scratch:
        write_json(
            scratch / _DESCRIPTION_FILE, stamp | {"versions": library_versions()} | described
        )
        _write_steps(steps, scratch / _PIPELINE_FILE)
        (scratch / "MLmodel").write_text(yaml.safe_dump({"flavors": flavors}), encoding="utf-8")
        pins = "".join(f"{name}=={version}\n" for name, version in library_versions().items())
        (scratch / "requirements.txt").write_text(pins, encoding="utf-8")
        for kept in folder.iterdir() if folder.is_dir() else ():  # Files that the user put there.
            if not (scratch / kept.name).exists():
                kept.rename(scratch / kept.name)


def _import_skops() -> Any:
    """skops imports every package in scikit-learn, and some of those load PyTorch and Dask.

    They hold no estimators and take seconds, so they are made to look absent meanwhile.
    """
    hidden = [name for name in _ARRAY_ADAPTERS if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import skops.io
    finally:
        for name in hidden:
            sys.modules.pop(name, None)
    return skops


def _write_steps(steps: dict[str, Any], path: Path) -> None:
    """skops writes some objects that it cannot read, so a file with foreign types is tried."""
    skops = _import_skops()
    try:
        # Trees shrink to a fraction, but the dense arrays of the other classifiers hardly at all.
        dense = isinstance(steps["classifier"], Classifier)
        compression = zipfile.ZIP_STORED if dense else zipfile.ZIP_DEFLATED
        skops.io.dump(steps, path, compression=compression, compresslevel=3)
        named = skops.io.get_untrusted_types(file=path)
        foreign = set(named) - {*_TRUSTED, _TREE}
        # A worker's __main__ is not the user's script.
        if foreign and not any(name.startswith("__main__.") for name in foreign):
            skops.io.load(path, trusted=named)
    except (TypeError, OSError):
        raise
    except Exception as error:
        raise TypeError(f"A step could not be loaded again ({error}).") from error


def is_model(folder: Path) -> bool:
    return (folder / _DESCRIPTION_FILE).is_file() and (folder / _PIPELINE_FILE).is_file()


def read_model(folder: Path, trust: Sequence[str] = ()) -> TrainedModel:
    """`trust` names the user's own classes and functions that the file may use."""
    if not (folder / _DESCRIPTION_FILE).is_file():
        raise UserError(f"{folder} is not a saved model: it has no {_DESCRIPTION_FILE}.")
    with reading(folder):
        described = read_stamped_json(folder / _DESCRIPTION_FILE, FORMAT_VERSION)
        is_old = json.loads((folder / _DESCRIPTION_FILE).read_bytes())["format_version"] < 3
        del described["hsi_exp_version"]
        saved_with = described.pop("versions", None) or versions_in_pipeline(
            folder / _PIPELINE_FILE
        )
        if "scale" not in described:
            described["read_options"] |= _as_format_1_read(described)
        # Before format 3, products were read as plain files.
        described["read_options"].setdefault("metadata", "ignore" if is_old else None)
        with blaming_versions(saved_with):
            steps = _read_steps(folder / _PIPELINE_FILE, trust)
            try_foreign_classifier(steps["classifier"], saved_with)
        if "familiar" in steps:
            steps["familiar"] = Familiar(**steps["familiar"])
        return TrainedModel(**steps, **described)


def _as_format_1_read(described: dict[str, Any]) -> dict[str, Any]:
    """The options with which files are read as they were for a model of format 1."""
    uses_last_band = described["file_bands"] - 1 in described["bands"]
    alpha = "band" if uses_last_band else "mask"
    return {"units": "stored", "band_columns": "numeric", "alpha": alpha}


def _read_steps(path: Path, trust: Sequence[str]) -> dict[str, Any]:
    skops = _import_skops()
    if not zipfile.is_zipfile(path):
        raise UserError(f"{path} is missing or not a skops file. Pickles are never loaded.")
    named = skops.io.get_untrusted_types(file=path)
    if strangers := sorted(set(named) - {*_TRUSTED, _TREE, *trust}):
        raise UserError(
            f"The model holds types not known to be safe. If you trust its source, "
            f"add trust=[{','.join(strangers)}]"
        )
    try:
        with warnings.catch_warnings():  # The user cannot change the names in a saved model.
            warnings.filterwarnings("ignore", r"hsi_exp\.\S+ is now ", DeprecationWarning)
            steps = skops.io.load(path, trusted=named)
    except ModuleNotFoundError as error:
        raise UserError(
            f"The model needs the module '{error.name}'. Install it or, if it is in your "
            "config folder, add --config-dir."
        ) from error
    except AttributeError as error:
        if not isinstance(error.obj, ModuleType):
            raise
        raise UserError(_missing_code(error.obj.__name__, str(error.name))) from error
    steps = steps if isinstance(steps, dict) else vars(steps)  # Format 1 has them in an object.
    with zipfile.ZipFile(path) as archive:
        schema = json.loads(archive.read("schema.json"))
    if _TREE not in trust and _holds_trees(schema):
        _check_forest(path, steps, _holds_trees(schema["content"].get("features")))
    return dict(steps)


def _missing_code(module: str, name: str) -> str:
    if module == "__main__":
        return (
            f"The model needs '{name}', which was defined in the script or notebook that saved it. "
            "Define it here before loading, or move it into a module and save the model again."
        )
    return f"The model needs '{name}', which the module '{module}' no longer has. Put it back."


def _holds_trees(schema: Any) -> bool:
    """Older releases of skops trust a tree, and do not list it."""
    return '"__loader__": "TreeNode"' in json.dumps(schema)


def _check_forest(path: Path, steps: dict[str, Any], trees_in_features: bool) -> None:
    """Compiled code follows a tree's indices unchecked, which is why skops does not trust one."""
    from sklearn.tree import DecisionTreeClassifier

    from hsi_exp.classifiers.forest import FORESTS

    forest = steps["classifier"]
    is_forest = type(forest) in FORESTS
    if (
        trees_in_features
        or not is_forest
        or not all(isinstance(tree, DecisionTreeClassifier) for tree in forest.estimators_)
    ):
        raise UserError(
            f"The model holds decision trees. If you trust its source, add trust=[{_TREE}]"
        )
    for tree in (estimator.tree_ for estimator in forest.estimators_):
        sound = 0 < tree.node_count == tree.capacity
        if sound:
            inner = np.flatnonzero(tree.children_left != -1)
            children = np.array([tree.children_left, tree.children_right])[:, inner]
            sound = ((children > inner) & (children < tree.node_count)).all()
            sound &= np.isin(tree.feature[inner], range(forest.n_features_in_)).all()
        if not sound:
            raise UserError(f"{path} holds a tree whose nodes point outside it, and is not used.")
