"""Find a saved model, in a folder or in a store."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import reading
from hsi_exp.models.estimator import SceneClassifier
from hsi_exp.models.storage import MODEL_FOLDER, read_model
from hsi_exp.runtime.files import PathLike, user_path
from hsi_exp.tracking.location import existing_location


def load_model(
    model: PathLike, *, trust: Sequence[str] = (), tracking_uri: str | None = None
) -> SceneClassifier:
    """A fitted estimator that was saved by ``save`` or by a run. No pickle is loaded.

    Parameters
    ----------
    model : str or path
        A model's folder, a run's output folder, an MLflow run id or a ``models:/`` URI. Of
        several repeats, the first is taken.
    trust : list of str, optional
        The full names of your own classes that the file may build. The error lists them.
    tracking_uri : str, optional
        The store of a run id. By default MLFLOW_TRACKING_URI, else ./mlruns.

    Returns
    -------
    SceneClassifier

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("synthetic", height=20, width=20)
    >>> hsi_exp.make_method("crc", tune="none").fit(scene).save("model")
    >>> hsi_exp.load_model("model").predict(scene).shape
    (20, 20)
    """
    trusted = np.ravel(trust).tolist()
    if user_path(model).exists():
        return SceneClassifier.of(read_model(_model_folder(user_path(model)), trusted))
    match = re.fullmatch(rf"(?:runs:/)?([0-9a-f]{{32}})(?:/{MODEL_FOLDER})?", str(model))
    if not match and not str(model).startswith("models:/"):
        raise UserError(
            f"model={model} is neither a folder, a models:/ URI, nor a run id of 32 hex digits."
        )
    from hsi_exp.tracking.store import Store

    store = Store(existing_location(tracking_uri))
    if not match:
        with store.downloaded_model(str(model)) as folder:
            if not (folder / "model.json").is_file():
                raise UserError(
                    f"{model} is not a model of hsi-exp's: its files have no model.json. "
                    "Register a repeat's logged model, or a folder that `save` wrote."
                )
            return SceneClassifier.of(read_model(folder, trusted))
    with store.downloaded(store.first_repeat(match[1]), MODEL_FOLDER) as folder:
        return SceneClassifier.of(read_model(folder / MODEL_FOLDER, trusted))


def _model_folder(path: Path) -> Path:
    folder = path.parent if path.is_file() and (path.parent / "MLmodel").exists() else path
    if (folder / "results.csv").is_file():
        raise UserError(
            f"{folder} holds a study or a sweep, which has many models. "
            "Give model= an mlflow_run_id from its results.csv."
        )
    if (folder / "summary.json").is_file():
        with reading(folder / "summary.json"):
            runs = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["runs"]
            folder /= f"seed-{runs[0]['seed']}" if runs else ""
    return folder / MODEL_FOLDER if (folder / MODEL_FOLDER).is_dir() else folder
