"""How far the accuracy that split=all reports is from that of its map, on real scenes.

A part of a scene's reference is given as labels. The truth is the finished map's OA on the rest.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import ndimage
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesClassifier

import hsi_exp
from hsi_exp.splits.folds import dealt_to_folds

SCENES = ("indian_pines", "pavia_crop", "potsdam", "jasper_ridge", "slovenia")
MOST_TRAINED, MOST_TESTED = 1500, 4000


def real_scene(name, folder):
    return hsi_exp.load_scene(name, **({} if name == "indian_pines" else {"folder": folder}))


def scenes(folder):
    yield from (real_scene(name, folder) for name in SCENES)
    zion = hsi_exp.load_scene(sorted(folder.glob("zion/landsat_b*.tif")), folder / "zion/nlcd.tif")
    window = np.s_[400:900, 300:800]
    yield replace(hsi_exp.load_scene(zion.cube[window], zion.labels[window]), name="zion")


def points(scene, random):
    given = np.zeros_like(scene.labelled)
    given.flat[random.choice(np.flatnonzero(scene.labelled), 400, replace=False)] = True
    return given


def polygons(scene, random, among=None):
    """The pixels of one class in each of 60 squares of 5 x 5."""
    given = np.zeros_like(scene.labelled)
    places = np.argwhere(scene.labelled) if among is None else among
    for row, column in random.choice(places, 60, replace=False):
        window = np.s_[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3]
        given[window] |= scene.labels[window] == scene.labels[row, column]
    return given & scene.labelled


def half(scene, random):
    along = np.indices(scene.labels.shape)[random.integers(2)] * random.choice([-1, 1])
    return scene.labelled & (along < np.median(along[scene.labelled]))


def clusters(scene, random):
    """The polygons lie in the fifth of the reference that is nearest to four random places."""
    places = np.argwhere(scene.labelled)
    distances = np.linalg.norm(places[:, None] - random.choice(places, 4), axis=2).min(axis=1)
    return polygons(scene, random, places[np.argsort(distances)[: len(places) // 5]])


LAYOUTS = {
    "400 points at random": points,
    "60 small polygons all over": polygons,
    "Half of the scene, wall to wall": half,
    "60 small polygons in four clusters": clusters,
}


def feature_sets(scene):
    """Six principal components, alone and with their surroundings."""
    own = np.zeros((*scene.labels.shape, min(6, scene.cube.shape[2])), np.float32)
    own[scene.valid] = PCA(own.shape[2], random_state=0).fit_transform(scene.cube[scene.valid])
    around = [ndimage.gaussian_filter(own, (width, width, 0)) for width in (1, 3, 9)]
    return [each.reshape(scene.labels.size, -1) for each in (own, np.dstack([own, *around]))]


def accuracy(samples, labels, pairs, seed):
    """The pooled OA, in %, over pairs of a training and a test mask."""
    random, scores = np.random.default_rng(seed), []
    for masks in pairs:
        train, test = (random.permutation(np.flatnonzero(mask)) for mask in masks)
        train, test = train[:MOST_TRAINED], test[:MOST_TESTED]
        forest = ExtraTreesClassifier(15, random_state=seed).fit(samples[train], labels.flat[train])
        scores.append(forest.score(samples[test], labels.flat[test]))
    return 100 * np.average(scores, weights=[test.sum() for _, test in pairs])


def folds_of_fields(scene, seed):
    """Whole connected regions, scored where their class is still trained."""
    fold_of, inside = np.full(scene.labels.shape, -1), scene.labelled
    fold_of[inside] = dealt_to_folds(scene.labels[inside], scene.fields[inside], 5, seed)
    for fold in range(5):
        train = inside & (fold_of != fold)
        trained = np.unique(scene.labels[train])
        test = (fold_of == fold) & np.isin(scene.labels, trained)
        if test.any() and len(trained) > 1:
            yield train, test


def errors(folder, seeds):
    """The estimate minus the truth, for each scene, layout, seed, model and kind of fold."""
    found = []
    for full in scenes(folder):
        features = feature_sets(full)
        for (layout, draw), seed in product(LAYOUTS.items(), seeds):
            given = draw(full, np.random.default_rng(seed))
            scene = replace(full, labels=np.where(given, full.labels, full.unlabelled))
            if not (fields := list(folds_of_fields(scene, seed))):
                # Every class is one region, so there is nothing to compare with.
                continue
            blocks = hsi_exp.make_split("all").split(scene, seed).folds
            kinds = {
                "fields": fields,
                "blocks": [(fold.train, fold.test) for fold in blocks],
            }
            rest = full.labelled & ~given
            absent = 100 * np.mean(~np.isin(full.labels[rest], scene.class_ids))
            for samples in features:
                score = partial(accuracy, samples, full.labels, seed=seed)
                truth = score([(given, rest)])
                found.append(
                    {"scene": full.name, "layout": layout, "absent": absent}
                    | {kind: score(pairs) - truth for kind, pairs in kinds.items()}
                )
    return pd.DataFrame(found)


def error_tables(found):
    sizes = found.assign(fields=found.fields.abs(), blocks=found.blocks.abs(), bias=found.blocks)
    headings = {
        "fields": "Error of folds of whole regions",
        "blocks": "Error of `split=all`",
        "bias": "Its bias",
        "absent": "Never labelled, %",
    }
    half_labelled = sizes[sizes.layout.str.startswith("Half")]
    for name, own, key, title in (
        ("folds", sizes, "layout", "Labels"),
        ("folds by scene", half_labelled, "scene", "Half of the scene"),
    ):
        means = own.groupby(key, sort=False)[list(headings)].mean()
        rows = ([label, *row.map("{:.1f}".format)] for label, row in means.iterrows())
        yield name, [[title, *headings.values()], *rows]
