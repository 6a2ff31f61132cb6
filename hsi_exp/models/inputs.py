"""What a caller gives to `fit` and `predict`, as a Scene or a Raster."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import column_or_1d

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.loading.common.classes import lookalikes
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.entry import read_scene
from hsi_exp.loading.formats.arrays.files import held_array
from hsi_exp.loading.formats.tables import as_spectra
from hsi_exp.loading.labels import read_label_map
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.notes import note

#: What NumPy and pandas make of a missing label among text.
_NO_TEXT = ("", "nan", "<NA>")


def column_names(X: Any) -> list[str] | None:
    """Those of a DataFrame, unless they only count its columns or repeat."""
    names = list(map(str, getattr(X, "columns", ())))
    counted = names == list(map(str, range(len(names))))
    return None if counted or len(set(names)) < len(names) else names


def with_columns(X: Any, wanted: Sequence[str] | None, required: bool) -> Any:
    """A DataFrame's `wanted` columns, in that order. Anything else stays as it is."""
    names = column_names(X)
    if not names or not wanted:
        return X
    if missing := [name for name in wanted if name not in names]:
        if not required:
            return X
        raise UserError(
            f"X lacks columns that the model was trained on: {abridged(missing)}. It has "
            f"{abridged(names)}. Rename them, or give X.to_numpy() to take them in order."
        )
    if others := [name for name in names if name not in wanted]:
        note(f"Left out the columns that the model does not use: {abridged(others)}.")
    return X[[X.columns[names.index(name)] for name in wanted]]


def as_array(X: Any) -> np.ndarray:
    if isinstance(X, str | Path):
        raise UserError(f"X must be a Scene or an array. Read {X} with hsi_exp.load_scene.")
    if sparse.issparse(X):
        raise UserError("X is sparse, and spectra must be dense. Give X.toarray().")
    array = held_array(X).read(())
    if array.ndim not in (2, 3):
        raise UserError(
            "X must be a Scene, a (rows, columns, bands) cube or (n, bands) spectra, "
            f"not of shape {array.shape}. Reshape your data: one spectrum has the shape (1, bands)."
        )
    if not array.size:
        raise UserError(f"X is empty: it has the shape {array.shape}.")
    return array


def as_raster(array: np.ndarray, nodata: float | None) -> Raster:
    name = Path("X")
    raster = as_spectra(name, array, []) if array.ndim == 2 else Raster.of_array(name, array)
    raster.nodata, raster.in_memory = nodata, True
    return raster


def holds_text(y: Any) -> bool:
    values = np.asarray(y).ravel()
    return values.dtype.kind in "OU" and any(isinstance(value, str) for value in values)


def training_scene(X: Any, y: Any) -> Scene:
    """X's image with y's labels and no others, so that a test label cannot be reached from it."""
    if isinstance(X, Scene):
        scene, labels = X, X.labels if y is None else labels_on(X, y)
    else:
        array = as_array(X)
        if y is None:
            raise UserError(
                "An array has no labels of its own, so it requires y to be passed, but the target "
                "y is None."
            )
        scene = read_scene(array.reshape(len(array), -1, array.shape[-1]), axes="bands_last")
        if array.ndim == 2:
            return _table(_with_names(scene, column_names(X)), np.asarray(y))
        labels = labels_on(scene, y)
    # A class keeps its colour, and maps their blank, whichever classes are trained.
    colors = {i: (r, g, b) for i, (r, g, b) in zip(scene.class_ids, scene.palette, strict=True)}
    blank = np.where(labels == scene.unlabelled, scene.blank, labels)
    trained = replace(
        scene,
        labels=blank,
        unlabelled=scene.blank,
        class_colors=colors,
        train_mask=None,
        test_mask=None,
    )
    vars(trained)["image"] = scene.image  # Its fingerprint reads every pixel, so it is shared.
    return trained


def labels_on(scene: Scene, y: Any) -> np.ndarray:
    """(H, W) class ids, with `scene.unlabelled` for none, from labels or a mask of the scene's."""
    y = np.ma.filled(y, scene.unlabelled) if np.ma.is_masked(y) else np.asarray(y)
    one_for_each_row = not scene.has_positions and y.shape == scene.labels.shape[:1]
    if y.shape != scene.labels.shape and not one_for_each_row:
        raise UserError(f"y has shape {y.shape}, and the image has {scene.labels.shape} pixels.")
    y = y.reshape(scene.labels.shape)
    if y.dtype == bool:
        return np.where(y, scene.labels, scene.unlabelled)
    if 0 in scene.class_ids and ((y == 0) & (scene.labels != 0)).any():
        raise UserError(
            "0 is a class of this scene, so it cannot also mean no label. Give y as a mask of the "
            "training pixels, or as np.where(train, scene.labels, scene.unlabelled)."
        )
    none = [scene.unlabelled, scene.blank]
    labels = read_label_map(Raster.of_array(Path("y"), y), none).ids
    if (labels[labels != scene.unlabelled] < 0).any() and min(scene.class_ids, default=0) >= 0:
        raise UserError(f"y holds {labels.min()}. Pixels without a label must be {scene.blank}.")
    return labels


def _with_names(scene: Scene, columns: list[str] | None) -> Scene:
    if columns is None:
        return scene
    options = scene.read_options | {"band_columns": columns}
    return replace(scene, band_names=[columns[b] for b in scene.bands], read_options=options)


def ids_in_model(scene: Scene, known: dict[int, str]) -> np.ndarray:
    """The scene's labels in the ids of a model with these class names; NaN for a class it lacks.

    Classes match by name. Ids serve where one side has no names, or no name is shared.
    """
    theirs = {i: name for i, name in known.items() if name != f"Class {i}"}
    names = {i: scene.class_name(i) for i in scene.class_ids}
    ours = {i: name for i, name in names.items() if name != f"Class {i}"}
    by_name = {name.casefold(): i for i, name in theirs.items()}
    by_name |= {name: i for i, name in theirs.items()}
    ours = {i: name if name in by_name else name.casefold() for i, name in ours.items()}
    truth = scene.labels.astype(float)
    if theirs and (scene.numbered_here or by_name.keys() & ours.values()):
        for i, name in ours.items():
            if theirs.get(i) != name:
                unnamed = i in known and i not in theirs and not scene.numbered_here
                truth[scene.labels == i] = by_name.get(name, i if unnamed else np.nan)
    elif ours and (theirs or scene.numbered_here):
        note("The model and these labels share no class name, so their ids were compared.")
    return truth


def _table(scene: Scene, y: np.ndarray) -> Scene:
    """Every row has a label, as in scikit-learn, so 0 is a class."""
    if y.shape == scene.labels.shape:
        y = column_or_1d(y, warn=True)
    if y.dtype.kind == "f" and (np.isinf(y).any() or np.isnan(y).all()):
        found = "infinity" if np.isinf(y).any() else "NaN alone"
        raise UserError(f"Input y contains {found}. Class ids are whole numbers.")
    if y.shape != scene.labels.shape[:1]:
        raise UserError(f"y has shape {y.shape}, and X has {len(scene.labels)} spectra.")
    names = {}
    if holds_text(y):
        written = y.astype(str)
        known = ~np.isin(written, _NO_TEXT) & [value is not None for value in y]
        if not known.any():
            raise UserError("Every label in y is missing.")
        texts, index = np.unique(written[known], return_inverse=True)
        y, names = np.full(len(y), np.nan), dict(enumerate(texts.tolist(), 1))
        y[known] = index + 1
    column = Raster.of_array(Path("y"), y[:, None])
    labels = read_label_map(column, min(0, int(np.nanmin(y))) - 1)
    notes = lookalikes(names.values())
    if missing := np.count_nonzero(~labels.marked):
        notes.append(f"Left out {missing:,} rows that have no label.")
    return replace(
        scene,
        notes=(*scene.notes, *notes),
        numbered_here=bool(names),
        labels=labels.ids,
        unlabelled=labels.unlabelled,
        class_names=names,
        has_positions=False,
    )


def weights_of(scene: Scene, sample_weight: Any) -> np.ndarray | None:
    """The weight of each labelled pixel, if weights are given."""
    if sample_weight is None:
        return None
    weights = on_grid(scene, sample_weight, "sample_weight")[scene.labelled]
    numbers = weights.dtype.kind in "biuf" and np.isfinite(weights).all()
    if not (numbers and (weights >= 0).all() and weights.any()):
        raise UserError(
            "sample_weight must be a finite number of at least 0 at each labelled pixel, "
            "and above 0 at some."
        )
    return np.asarray(weights, float)


def on_grid(scene: Scene, values: Any, name: str) -> np.ndarray:
    values = np.asarray(values)
    if values.shape not in (scene.labels.shape, (scene.labels.size,)):
        raise UserError(f"{name} has shape {values.shape}, and the labels {scene.labels.shape}.")
    return values.reshape(scene.labels.shape)
