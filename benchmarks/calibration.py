"""The expected calibration error of a method's probabilities, on real scenes."""

import numpy as np
import pandas as pd

import hsi_exp
from benchmarks.folds import scenes
from hsi_exp.evaluation.reliability import calibration_error, certainty_beside, reliability_bins
from hsi_exp.splits.base import Split

LABELS, MOST_TESTED = 250, 5000


def some_of(mask, count, random):
    chosen = np.zeros_like(mask)
    chosen.flat[random.permutation(np.flatnonzero(mask))[:count]] = True
    return chosen


def splits(scene, seed):
    train = some_of(scene.labelled, LABELS, np.random.default_rng(seed))
    yield "At random", Split(train, scene.labelled & ~train, np.zeros_like(train))
    blocks = hsi_exp.make_split("blocks", count=LABELS // len(scene.class_ids), buffer=5)
    yield "In blocks", blocks.split(scene, seed)


def measure(scene, split, seed):
    """The error, and the mean probability minus the accuracy, in points."""
    method = hsi_exp.make_method("auto", random_state=seed)
    model = method.fit(scene, split.train, groups=split.groups, buffer=split.buffer).model_
    test = some_of(split.test, MOST_TESTED, np.random.default_rng(seed))
    certainty = certainty_beside(model, test)
    right = (model.classify(scene.image, test, beside=certainty) == scene.labels)[test]
    claimed = certainty.values[test]
    error = calibration_error(reliability_bins(claimed, right))
    return 100 * error, 100 * (claimed.mean() - right.mean())


def rows(folder, seeds):
    found = [
        (scene.name, name, *measure(scene, split, seed))
        for scene in scenes(folder)
        for seed in seeds
        for name, split in splits(scene, seed)
    ]
    table = pd.DataFrame(found, columns=["scene", "split", "error", "bias"])
    means = table.groupby(["scene", "split"], sort=False).mean().unstack(sort=False)
    means.loc["Mean"] = means.mean()
    yield ["Points", *(f"{split}: {figure}" for figure, split in means)]
    yield from ([name, *row.map("{:.1f}".format)] for name, row in means.iterrows())
