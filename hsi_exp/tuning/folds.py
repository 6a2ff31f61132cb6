"""Folds of the training pixels. Rows are positions in the list of those pixels."""

import numpy as np
from scipy.spatial import KDTree

from hsi_exp.classifiers.base import Fold, HeldOut
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.splits.folds import dealt_to_folds
from hsi_exp.tuning.settings import Tuning

_LEAST_VALIDATED = 20


def stratified_folds(labels: np.ndarray, count: int, seed: int) -> list[Fold]:
    """Every class with two pixels is validated. A class's only pixel stays in training.

    If fewer than two classes have a pixel for each fold, there are as many folds as two can fill.
    """
    classes, sizes = np.unique(labels, return_counts=True)
    count = min(count, int(np.sort(sizes)[-2]))
    if count < 2:
        return []
    random = np.random.default_rng(seed)
    in_turn = [*classes[sizes >= count], *classes[(sizes < count) & (sizes > 1)]]
    dealt = np.concatenate([random.permutation(np.flatnonzero(labels == c)) for c in in_turn])
    fold_of = np.full(len(labels), -1)
    fold_of[dealt] = np.arange(len(dealt)) % count
    return [(np.flatnonzero(fold_of != k), np.flatnonzero(fold_of == k)) for k in range(count)]


def shortfall(labels: np.ndarray, folds: list[Fold]) -> str:
    """What the folds rest on, if that is too little to prefer one trial to another."""
    held = [label for _, rows in folds for label in labels[rows]]
    validated, classes = len(set(held)), len(set(labels))
    if len(held) >= _LEAST_VALIDATED and 2 * validated >= classes:
        return ""
    return f"{len(held)} can be validated, from {validated} of {classes} classes"


def spatial_folds(
    labels: np.ndarray, places: np.ndarray, groups: np.ndarray, buffer: int, count: int, seed: int
) -> list[Fold]:
    """Whole groups are held out, and training pixels within `buffer` of them are set aside.

    `places` are the pixels' (n, 2) rows and columns. A held-out pixel is scored only if its
    class is still trained.
    """
    fold_of, folds = dealt_to_folds(labels, groups, count, seed), []
    for fold in np.unique(fold_of):
        held = np.flatnonzero(fold_of == fold)
        train = np.flatnonzero(KDTree(places[held]).query(places, p=np.inf)[0] > buffer)
        held = held[np.isin(labels[held], labels[train])]
        if len(held) and len(np.unique(labels[train])) > 1:
            folds.append((train, held))
    return folds


def held_out_groups(
    places: np.ndarray, groups: np.ndarray, buffer: int, step: int = 1
) -> list[HeldOut]:
    """Each group, and the rows that go with it: its own, and those within `buffer` of them.

    Only the rows ``[::step]`` are listed, and only the groups that have one of them.
    """
    order, listed, found = np.argsort(groups, kind="stable"), np.arange(0, len(groups), step), []
    in_order, wanted = groups[order], np.unique(groups[listed])
    tree = KDTree(places[listed])
    starts, stops = (np.searchsorted(in_order, wanted, side) for side in ("left", "right"))
    for start, stop in zip(starts, stops, strict=True):
        members = order[start:stop]
        near = own = members[members % step == 0]
        if buffer:
            low, high = places[members].min(axis=0), places[members].max(axis=0)
            around = tree.query_ball_point(
                (low + high) / 2, (high - low).max() / 2 + buffer, p=np.inf, return_sorted=True
            )
            near = listed[around]
            apart, _ = KDTree(places[members]).query(
                places[near], p=np.inf, distance_upper_bound=buffer + 1
            )
            near = near[apart <= buffer]
        found.append((own, near))
    return found


def scene_folds(
    tuning: Tuning,
    scene: Scene,
    held: Scene | None,
    groups: np.ndarray | None,
    buffer: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, list[Fold]]:
    """The pixels that tuning uses, their labels, and their folds. `held` is a validation set."""
    seen, labels, holdout = scene.labelled, scene.labels, tuning.mode == "holdout"
    if held is not None and held.labelled.any():
        return _validation_fold(scene, held, groups, buffer)
    if groups is not None:
        places = np.argwhere(seen)
        folds = spatial_folds(labels[seen], places, groups[seen], buffer, tuning.folds, seed)
        folds = sorted(folds, key=lambda fold: len(fold[1]))[-1:] if holdout else folds
    elif not holdout:
        folds = stratified_folds(labels[seen], tuning.folds, seed)
    elif held is None:
        folds = stratified_folds(labels[seen], max(2, round(1 / tuning.validation)), seed)[:1]
    else:
        folds = []
    return np.flatnonzero(seen), labels[seen], folds


def _validation_fold(
    scene: Scene, held: Scene, groups: np.ndarray | None, buffer: int
) -> tuple[np.ndarray, np.ndarray, list[Fold]]:
    if (scene.labelled & held.labelled).any():
        raise UserError("Some pixels are in both y and validation. Remove them from one.")
    seen = scene.labelled | held.labelled
    labels = np.where(scene.labelled, scene.labels, held.labels)[seen]
    train, rows = np.flatnonzero(scene.labelled[seen]), np.flatnonzero(held.labelled[seen])
    if groups is not None:
        if len(shared := np.intersect1d(groups[scene.labelled], groups[held.labelled])):
            raise UserError(
                f"validation and y have pixels in the same groups, such as {shared[0]}, and tuning "
                "holds out whole groups. Give validation groups of its own, or leave out either "
                "validation or groups."
            )
        places = np.argwhere(seen)
        train = train[KDTree(places[rows]).query(places[train], p=np.inf)[0] > buffer]
    folds = [(train, rows)] if len(np.unique(labels[train])) > 1 else []
    return np.flatnonzero(seen), labels, folds
