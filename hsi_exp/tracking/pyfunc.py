"""What `mlflow.pyfunc.load_model` gives for a saved model."""

from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.data.readers.raster import Raster
from hsi_exp.data.readers.tables import as_spectra
from hsi_exp.evaluation.saved_model import SavedModel
from hsi_exp.evaluation.streaming import classify


class _Predictor:
    def __init__(self, saved: SavedModel) -> None:
        self._saved = saved

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> np.ndarray:
        """(H, W) classes of an (H, W, bands) cube, or (n,) classes of (n, bands) spectra."""
        array, name = np.asarray(model_input), Path("the input")
        raster = as_spectra(name, array, []) if array.ndim == 2 else Raster.of_array(name, array)
        raster.nodata = self._saved.read_options.get("nodata")
        labels = np.concatenate([strip.labels for strip in classify(self._saved, raster)])
        return labels.reshape(array.shape[:-1])


def _load_pyfunc(path: str) -> _Predictor:
    return _Predictor(SavedModel.load(Path(path)))
