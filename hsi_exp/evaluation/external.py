"""Find, read and check the maps that another program made, before any work."""

import glob
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from hsi_exp.classifiers.external import ExternalMaps
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UnsuitableError, UserError
from hsi_exp.evaluation.split_files import GRIDS, SUFFIXES, difference, opened_split, single_split
from hsi_exp.loading.choosing import choose_labels
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.finding import find_files
from hsi_exp.loading.labels import LabelMap, LabelRules
from hsi_exp.loading.opening import open_file
from hsi_exp.loading.placing import Canvas, merge_labels
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.files import file_name, user_path
from hsi_exp.splits.base import Split, Splitter

_USUAL_FILLS = (0, -1, 255, 65535)
_CLEAR_GAIN = 0.2


def check_source(classifier: object) -> None:
    if isinstance(classifier, ExternalMaps) and classifier.folder is None:
        raise UnsuitableError(
            "There are no maps to score. Name their folder with classifier.folder=DIR."
        )


def given_maps(
    source: object,
    scene: Scene,
    dataset: str,
    splitter: Splitter,
    seeds: Sequence[int],
    say: Callable[[str], None],
) -> dict[int, np.ndarray]:
    """Each seed's map in the scene's class ids, or nothing if `source` is a real classifier."""
    if not isinstance(source, ExternalMaps):
        return {}
    places = _places(str(source.folder), "folder", dataset, scene)
    exports = []
    if source.splits_folder is not None:
        exports = _places(source.splits_folder, "splits_folder", dataset, scene)
    maps = {}
    for seed in seeds:
        split = single_split(splitter, scene, seed)
        path, key = _map_file(places, seed, scene)
        if not _pixels_agree(exports or places, seed, split):
            if exports:
                raise UserError(
                    f"{exports[0]} has no split for seed {seed}. Set classifier.splits_folder to "
                    "the output of `hsi-exp splits`, and use the same dataset, seed and repeats."
                )
            say(
                f"Cannot check that the maps in {path.parent} were trained on this run's training "
                "pixels. If they were not, their scores are wrong. To check it, set "
                "classifier.splits_folder to the output of `hsi-exp splits`."
            )
        found = _read(path, key if source.key is None else str(source.key), scene)
        maps[seed] = _checked(path, _in_scene_ids(path, found, scene), scene, split)
    return maps


def _places(given: str, setting: str, dataset: str, scene: Scene) -> list[Path]:
    """The scene's own folder, under the study's name for it or its own, and the one above."""
    folder = user_path(given)
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder. Check classifier.{setting}.")
    named = [folder / file_name(name) for name in (dataset, scene.name)]
    return [next(filter(Path.is_dir, named), named[1]), folder]


def _map_file(places: list[Path], seed: int, scene: Scene) -> tuple[Path, str | None]:
    """With the map's name, if a script added it to the arrays of an exported split."""
    files: list[Path] = []
    for place in places:
        with suppress(UserError):  # No file matches.
            files += map(
                user_path, map(str, find_files(f"{glob.escape(str(place))}/seed-{seed}.*", []))
            )
    found: list[tuple[Path, str | None]] = []
    for file in files:
        if (exported := opened_split(file)) is None:
            found.append((file, None))
        else:
            known = (*GRIDS, "class_ids", "class_names")
            added = [name for name in exported.maps([scene.labels.shape]) if name not in known]
            found += [(file, name) for name in added]
    if len(found) > 1:
        listed = " and ".join(f"{name} in {file}" if name else str(file) for file, name in found)
        raise UserError(f"The map of seed {seed} could be {listed}. Move all but one away.")
    if files and not found:
        raise UserError(
            f"{files[0]} is an exported split, and there is no map for seed {seed}. Save your "
            f"program's map beside it, as seed-{seed}.npy for example, or set classifier.folder "
            "to the folder of the maps."
        )
    if not found:
        raise UserError(
            f"There is no map for seed {seed}: no seed-{seed}.* in {places[0]} or {places[1]}. "
            "Add it, or set seed and repeats to the maps that you have."
        )
    return found[0]


def _pixels_agree(places: list[Path], seed: int, split: Split) -> bool:
    """False if no exported split is there to tell. One with other pixels is refused."""
    for place in places:
        paths = [place / f"seed-{seed}{suffix}" for suffix in SUFFIXES]
        exports = list(filter(None, map(opened_split, paths)))
        for exported in exports:
            if problem := difference(exported, split):
                raise UserError(
                    f"{problem} The map could be scored on pixels that it was trained on. Use the "
                    "dataset, split and tune settings that `hsi-exp splits` printed, or export the "
                    "splits with these settings and make the maps again."
                )
        if exports:
            return True
    return False


def _read(path: Path, key: str | None, scene: Scene) -> LabelMap:
    shape = scene.labels.shape
    fills = [scene.blank, scene.unlabelled, *(f for f in _USUAL_FILLS if f not in scene.class_ids)]
    options = ReadOptions(labels_key=key)
    rules = LabelRules(options, lambda _: fills, "classifier.key", "classifier.key", is_mask=True)
    labels = choose_labels(open_file(path, "labels"), shape, rules)
    if isinstance(labels, Raster) and labels.shape[:2] != shape:
        remedy = "Save one class for every pixel of the image, or every row of the table."
        if labels.shape[1::-1] == shape:
            remedy = "It looks transposed: save its transpose."
        raise UserError(
            f"{path} has the shape {labels.shape[0]} x {labels.shape[1]}, and {scene.name} is "
            f"{shape[0]} x {shape[1]}. {remedy}"
        )
    return merge_labels(rules, [(labels, Canvas.of_scene(scene).whole)], shape)


def _in_scene_ids(path: Path, found: LabelMap, scene: Scene) -> np.ndarray:
    """Classes match by name or colour where the file has the scene's, and else by id."""
    known = {scene.class_name(i).casefold(): i for i in scene.class_ids}
    for class_id, color in zip(scene.class_ids, scene.palette, strict=True):
        known[f"#{bytes(color).hex()}"] = class_id
    names = {i: found.names.get(i, "") for i in found.class_ids}
    strangers = [name for name in names.values() if name.casefold() not in known]
    if strangers and found.numbered_here:
        raise UserError(
            f"{path} has unknown classes: {abridged(strangers)}. Save the class ids or the class "
            "names that the exported split lists."
        )
    if names and not strangers:
        found = found.with_ids({i: known[name.casefold()] for i, name in names.items()})
    return np.where(found.marked, found.ids, scene.blank)


def _checked(path: Path, ids: np.ndarray, scene: Scene, split: Split) -> np.ndarray:
    slip = _slip(ids, scene)
    if strangers := np.setdiff1d(ids, [*scene.class_ids, scene.blank]).tolist():
        raise UserError(
            f"{path} has unknown classes: {abridged(strangers)}. Those of "
            f"{scene.name} are {abridged(scene.class_ids)}. "
            f"{slip or 'Save the class ids that the exported split lists.'}"
        )
    if lacking := np.count_nonzero(split.test & (ids == scene.blank)):
        remedy = "Classify every test pixel, and export the splits with this run's settings."
        raise UserError(f"{path} gives no class to {lacking:,} test pixels. {slip or remedy}")
    if slip:
        raise UserError(f"{path} does not fit the labels of {scene.name}. {slip}")
    small = np.result_type(*map(np.min_scalar_type, (scene.blank, ids.min(), ids.max())))
    return np.where(scene.valid, ids, scene.blank).astype(small)


def _slip(ids: np.ndarray, scene: Scene) -> str | None:
    """The usual mistake whose undoing makes a wrong map mostly right, if there is one."""

    def agreement(candidate: np.ndarray) -> float:
        return float(np.mean(candidate[scene.labelled] == scene.labels[scene.labelled]))

    undone = {
        "It looks upside down: flip its rows.": ids[::-1],
        "It looks transposed: save its transpose.": ids.T,
        "It looks reshaped in the wrong order: NumPy fills rows first, and MATLAB columns.": max(
            ids.reshape(ids.shape[::-1]).T, ids.T.reshape(ids.shape), key=agreement
        ),
    }
    for shift, remedy in ((1, "add 1 to them"), (-1, "subtract 1 from them")):
        if np.isin(ids[scene.labelled & (ids != scene.blank)] + shift, scene.class_ids).all():
            undone[f"Its ids look off by one: {remedy}."] = ids + shift
    scores = {text: agreement(own) for text, own in undone.items() if own.shape == ids.shape}
    # A map of one class can be made right wherever the commonest class is, which shows nothing.
    commonest = np.unique(scene.labels[scene.labelled], return_counts=True)[1].max()
    needed = max(0.5, _CLEAR_GAIN + max(agreement(ids), commonest / scene.labelled.sum()))
    likely = [text for text, score in scores.items() if score > needed]
    return max(likely, key=scores.__getitem__, default=None)
