"""The spectral methods against the papers' Pavia University tables, class by class.

The file holds `X` and `y`, a random sample within each class, and the whole `label_map`, by whose
counts the classes are weighted in OA. A table has no neighbours, so no spatial method is checked.
"""

import numpy as np
from sklearn.metrics import recall_score

from hsi_exp import make_method
from hsi_exp.config.study_file import load_study

METHODS = {
    "wsskcrt": ("kcrt", "dkcrt"),
    "mwasck": ("svm",),
    "lnncrt": ("crc", "crt", "nsc", "nrs", "knccrc", "knccrt", "lnncrc", "lnncrt"),
}
_LEFT_TO_TEST = 150


def training_counts(paper, in_scene):
    if paper == "lnncrt":
        return np.round(0.1 * in_scene).astype(int)
    return np.full(len(in_scene), 60 if paper == "wsskcrt" else 30)


def training_rows(y, counts, seed):
    """Where the sample has too few pixels of a class, they are repeated up to the paper's count."""
    random = np.random.default_rng(seed)
    drawn = (random.permutation(np.flatnonzero(y == label)) for label in range(1, len(counts) + 1))
    kept = [np.resize(own[:-_LEFT_TO_TEST], n) for own, n in zip(drawn, counts, strict=True)]
    return np.sort(np.concatenate(kept))


def class_accuracies(model, X, y, train):
    test = np.setdiff1d(np.arange(len(y)), train)
    # The test pixels are in the image without labels, as they would be in the whole scene.
    image, labels = X[np.r_[train, test]], np.r_[y[train], np.zeros_like(test)]
    predicted = model.fit(image[:, None], labels[:, None]).predict(X[test])
    return 100 * recall_score(y[test], predicted, average=None)


def as_published(paper, name, published):
    """With the paper's values where it gives them, and tuned where it does not."""
    settings = {f"classifier__{key}": value for key, value in published.get("params", {}).items()}
    if paper == "lnncrt":
        settings["features__scaling"] = "band_range"
    return make_method(name, **settings)


def rows(path, repeats):
    with np.load(path) as sample:
        X, y, in_scene = sample["X"], sample["y"], np.bincount(sample["label_map"].ravel())[1:]
    yield ["Method", *map(str, range(1, 10)), "Mean error", "AA", "Published", "OA", "Published"]
    for paper, names in METHODS.items():
        entries = load_study(paper).entries
        figures = {
            e.method: e.published
            for e in entries
            if len((e.published or {}).get("classes", ())) == 9
        }
        counts = training_counts(paper, in_scene)
        for name in names:
            published = figures[name]
            model = as_published(paper, name, published)
            runs = [
                class_accuracies(model, X, y, training_rows(y, counts, seed))
                for seed in range(repeats)
            ]
            found = np.mean(runs, axis=0)
            totals = (
                found.mean(),
                published["aa"],
                np.average(found, weights=in_scene),
                published["oa"],
            )
            errors = found - published["classes"]
            yield [
                name.upper(),
                *(f"{error:+.1f}" for error in errors),
                f"{np.abs(errors).mean():.1f}",
                *(f"{total:.2f}" for total in totals),
            ]
