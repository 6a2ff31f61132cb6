"""A repeat's pixels as files for other programs. The labels of test pixels are in none of them."""

from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.loading.formats.arrays.container import Container
from hsi_exp.loading.opening import open_file
from hsi_exp.runtime.files import atomic
from hsi_exp.splits.base import Split, Splitter

FORMAT_VERSION = 1
SUFFIXES = (".npz", ".mat")
SIDES = ("train", "test", "validation")
#: The arrays that have the image's shape.
GRIDS = (*SIDES, "train_labels", "validation_labels")


def single_split(splitter: Splitter, scene: Scene, seed: int) -> Split:
    split = splitter.split(scene, seed)
    if split.folds:
        raise UserError(
            "This split trains on every label and is scored by cross-validation, so it leaves no "
            "test pixels for a map that is made elsewhere. Choose another, such as split=fields."
        )
    return split


def write_split(path: Path, scene: Scene, split: Split, seed: int) -> None:
    from scipy.io import savemat

    grids = {side: getattr(split, side) for side in SIDES}
    for side in ("train", "validation"):
        grids[f"{side}_labels"] = np.where(grids[side], scene.labels, scene.blank).astype(np.int32)
    names = [scene.class_name(class_id) for class_id in scene.class_ids]
    arrays: dict[str, Any] = {
        **{name: grid if scene.has_positions else grid.ravel() for name, grid in grids.items()},
        "class_ids": np.array(scene.class_ids, np.int32),
        # MATLAB gets a cell array, and NumPy gets text that loads without pickle.
        "class_names": np.array(names, object if path.suffix == ".mat" else str),
        "seed": seed,
        "buffer": split.buffer,
        "format_version": FORMAT_VERSION,
    }
    with atomic(path) as scratch:
        if path.suffix == ".mat":
            savemat(scratch, arrays, do_compression=True, oned_as="column")
        else:
            np.savez_compressed(scratch, **arrays)


def opened_split(path: Path) -> Container | None:
    """The file's arrays, or None if it is not an exported split."""
    opened = open_file(path, "labels") if path.suffix in SUFFIXES and path.is_file() else None
    if not isinstance(opened, Container) or {*SIDES, "format_version"} - opened.arrays.keys():
        return None
    if _number(opened, "format_version") > FORMAT_VERSION:
        raise UserError(f"{path} was written by a later version. Update hsi-exp.")
    return opened


def difference(exported: Container, split: Split) -> str | None:
    """How the file's pixels differ from the split's, if they do."""
    theirs = {side: np.ravel(exported.arrays[side].whole()) != 0 for side in SIDES}
    ours = {side: getattr(split, side).ravel() for side in SIDES}
    if all(np.array_equal(theirs[side], ours[side]) for side in SIDES):
        return None

    def described(masks: dict[str, np.ndarray], buffer: int) -> str:
        counts = ", ".join(f"{side} {np.count_nonzero(masks[side]):,}" for side in SIDES)
        return f"{counts}, split.buffer={buffer}" if buffer else counts

    return (
        f"{exported.path} holds other pixels ({described(theirs, _number(exported, 'buffer'))}) "
        f"than these settings give ({described(ours, split.buffer)})."
    )


def _number(opened: Container, name: str) -> int:
    return int(np.ravel(opened.arrays[name].whole())[0]) if name in opened.arrays else 0
