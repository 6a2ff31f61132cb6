"""Folds that keep groups whole."""

import numpy as np


def dealt_to_folds(labels: np.ndarray, groups: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Each sample's fold. Groups stay whole, and each class is spread as evenly as they allow.

    scikit-learn's StratifiedGroupKFold refuses classes with fewer samples than folds.
    """
    classes, class_index = np.unique(labels, return_inverse=True)
    names, group_index = np.unique(groups, return_inverse=True)
    contents = np.zeros((len(names), len(classes)))
    np.add.at(contents, (group_index, class_index), 1)
    contents /= contents.sum(axis=0)
    load, fold_of = np.zeros((count, len(classes))), np.empty(len(names), int)
    for group in np.random.default_rng(seed).permutation(len(names)):
        # To the fold that has least of this group's classes, and then least of all.
        fold_of[group] = np.lexsort((load.sum(axis=1), load @ contents[group]))[0]
        load[fold_of[group]] += contents[group]
    return np.asarray(fold_of[group_index])
