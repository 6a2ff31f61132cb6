"""A fitted pipeline on disk, as an MLflow model whose loading runs no code from the file."""

import sys
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from hsi_exp import __version__
from hsi_exp.data.readers.raster import Raster, reading
from hsi_exp.data.scene import Scene, in_nanometres
from hsi_exp.data.validity import describe_bands, typical_level
from hsi_exp.errors import UserError
from hsi_exp.evaluation.cell import CellInfo
from hsi_exp.evaluation.model import Model
from hsi_exp.runtime.cache import cached
from hsi_exp.runtime.files import atomic, read_stamped_json, write_json

FORMAT_VERSION = 1
MODEL_FOLDER = "model"
_DESCRIPTION_FILE = "model.json"
_PIPELINE_FILE = "pipeline.skops"

#: The names are part of the format: a class that moves must stay importable under its old one.
#: skops itself vouches for NumPy's, SciPy's and scikit-learn's plain types.
_TRUSTED = [
    f"hsi_exp.{name}"
    for name in (
        "classifiers.collaborative.CollaborativeClassifier",
        "classifiers.composite.CompositeRidge",
        "classifiers.composite.CompositeSVM",
        "classifiers.kernels.Term",
        "classifiers.networks.estimators.GraphNetwork",
        "classifiers.networks.estimators.PatchNetwork",
        "classifiers.networks.estimators.SpectralNetwork",
        "classifiers.relaxed.RelaxedMultipleKernel",
        "classifiers.solvers.problem.Atoms",
        "classifiers.svm.SVM",
        "evaluation.model.Model",
        "features.base.Features",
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


@dataclass(eq=False)
class SavedModel:
    """`bands` are the indices, among the file's `file_bands`, of those that the model takes."""

    model: Model
    title: str
    origin: str
    level: float
    bands: list[int]
    file_bands: int
    wavelengths: list[float] | None
    class_ids: list[int]
    class_names: list[str]
    class_colors: list[list[int]]
    blank: int
    read_options: dict[str, Any]

    @classmethod
    def of(cls, model: Model, scene: Scene, info: CellInfo, seed: int) -> "SavedModel":
        (level,) = cached(
            ("level", scene.fingerprint),
            lambda: (np.array(typical_level(scene.cube, scene.valid)),),
        )
        return cls(
            model=model,
            title=info.title,
            origin=f"{info.dataset} ({info.split}, seed {seed})",
            level=float(level),
            bands=scene.bands.tolist(),
            file_bands=scene.file_bands,
            wavelengths=None if scene.wavelengths is None else scene.wavelengths.tolist(),
            class_ids=info.class_ids,
            class_names=info.class_names,
            class_colors=info.class_colors,
            blank=scene.blank,
            read_options=scene.read_options,
        )

    def save(self, folder: Path) -> None:
        described = {name: value for name, value in vars(self).items() if name != "model"}
        stamp = {"format_version": FORMAT_VERSION, "hsi_exp_version": __version__}
        flavors = {
            "hsi_exp": stamp,
            "python_function": {"loader_module": "hsi_exp.tracking.pyfunc"},
        }
        with atomic(folder) as scratch:
            write_json(scratch / _DESCRIPTION_FILE, stamp | described)
            _skops().dump(self.model, scratch / _PIPELINE_FILE)
            (scratch / "MLmodel").write_text(yaml.safe_dump({"flavors": flavors}), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path, trust: Sequence[str] = ()) -> "SavedModel":
        """`trust` names the user's own classes that the file may build."""
        if not (folder / _DESCRIPTION_FILE).is_file():
            raise UserError(f"{folder} is not a saved model: it has no {_DESCRIPTION_FILE}.")
        with reading(folder):
            described = read_stamped_json(folder / _DESCRIPTION_FILE, FORMAT_VERSION)
            del described["hsi_exp_version"]
            if not zipfile.is_zipfile(pipeline := folder / _PIPELINE_FILE):
                raise UserError(
                    f"{pipeline} is missing or not a skops file. Pickles are never loaded."
                )
            named = _skops().get_untrusted_types(file=pipeline)
            if strangers := sorted(set(named) - {*_TRUSTED, *trust}):
                raise UserError(
                    f"The model holds types not known to be safe. If you trust its source, "
                    f"add trust=[{','.join(strangers)}]"
                )
            try:
                return cls(_skops().load(pipeline, trusted=named), **described)
            except ModuleNotFoundError as error:
                raise UserError(
                    f"The model needs the module '{error.name}'. Install it or, if it is in your "
                    "config folder, add --config-dir."
                ) from error

    def bands_in(self, raster: Raster) -> np.ndarray:
        """The bands to read from an image. One whose bands differ from training's is refused."""
        ours, theirs = in_nanometres(self.wavelengths), in_nanometres(raster.wavelengths)
        bands, count = np.array(self.bands), raster.shape[2]
        fits = count == self.file_bands
        if ours is not None and theirs is not None:
            if count == len(bands):  # Its bad bands are already gone.
                bands, fits = np.arange(count), True
            spacing = np.median(np.abs(np.diff(ours))) if len(ours) > 1 else 1
            fits = fits and bool(np.abs(theirs[bands] - ours).max() <= spacing / 2)
        if not fits:
            used = (
                ""
                if len(self.bands) == self.file_bands
                else f", of which it uses {len(self.bands)}"
            )
            raise UserError(
                f"The bands differ. The model was trained on {self.file_bands} bands{used}"
                f"{_span(ours)}; {raster.path.name} has {count}{_span(theirs)}. "
                "Resample the image, or train on one with its bands."
            )
        if bad := set(raster.bad_bands) & set(bands.tolist()):
            raise UserError(
                f"The bands differ: {raster.path.name} marks bands {describe_bands(bad)} as bad, "
                "and the model uses them. Train again with them in dataset.drop_bands."
            )
        return bands


@cache
def _skops() -> Any:
    """skops imports all of scikit-learn, whose adapters would load PyTorch and Dask for nothing."""
    adapters = {f"sklearn.externals.array_api_compat.{name}" for name in ("torch", "dask")}
    hidden = adapters - set(sys.modules)
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import skops.io
    finally:
        for name in hidden:
            del sys.modules[name]
    return skops.io


def _span(nanometres: np.ndarray | None) -> str:
    return "" if nanometres is None else f" ({nanometres[0]:g} to {nanometres[-1]:g} nm)"
