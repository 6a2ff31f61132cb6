"""Features, the MWASCK map and a whole search, against their literal versions."""

import itertools
import os
import tempfile

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from benchmarks.common import (
    RATIO_HEADING,
    drawn,
    pavia_sized,
    pines,
    ratio_row,
    timed,
    timed_literal,
)
from hsi_exp.data.scene import Image
from hsi_exp.features.filters import FilteredSpectra
from hsi_exp.features.matrices import MatrixFeatures
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime import cache
from hsi_exp.runtime.threads import chunks, thread_budget, thread_count
from hsi_exp.splits.per_class import PerClassSplit
from hsi_exp.tuning.folds import stratified_folds
from hsi_exp.tuning.search import Objective, tune
from hsi_exp.tuning.settings import Tuning
from tests.helpers import method_of
from tests.literal.collaborative import Literal
from tests.literal.filters import window_filter
from tests.literal.matrices import log_matrices, triangles


def features():
    yield RATIO_HEADING
    image = Image(pines().cube, pines().valid, recurs=False)  # So that nothing comes from a cache.
    pixels, sample = np.arange(image.valid.size), np.arange(0, image.valid.size, 7)

    def row(title, extractor, literal):
        ours, views = timed(lambda: extractor.fit(image).transform(image, pixels), 6)
        cube = extractor.spectral_.picture(image)
        slow, expected = timed_literal(lambda: literal(cube))
        np.testing.assert_allclose(views.matrix()[sample], expected, atol=1e-7)
        return ratio_row(title, slow * len(pixels) / len(sample), ours)

    yield row(
        "Correlation-weighted filter, 9 x 9",
        FilteredSpectra(scaling="amplitude", filter="weighted", window=9),
        lambda cube: window_filter(cube, 9, True, sample),
    )
    yield row(
        "SPCM features, L = 9, S = 35, K = 45",
        MatrixFeatures(window=9, compared=35, neighbors=45),
        lambda cube: triangles(log_matrices(cube, 9, 35, 45, True, True, sample)),
    )


def mwasck_map():
    yield RATIO_HEADING
    scene, method = pavia_sized(), method_of("method=mwasck_mnf", "tune=none")
    method = method.at({"features.superpixels": 200})
    image, pixels = scene.image, np.arange(scene.valid.size)
    train = np.flatnonzero(PerClassSplit(count=30).split(scene, 0).train)
    y = scene.labels.flat[train]
    method.features.fit(pines().image)
    with tempfile.TemporaryDirectory() as os.environ["HSI_EXP_CACHE"]:
        cache.memory.clear()
        shared, _ = timed(lambda: method.features.fit(image))

    def ours():
        method.classifier.fit(method.features.transform(image, train), y)
        model = TrainedModel.of(method.features, method.classifier, "", scene)
        return model.classify(image, scene.valid).ravel()

    fast, labels = timed(ours, 3)
    views = method.features.transform(image, pixels)
    terms = [
        (t.weight, 0.5 / t.width**2, views.named[t.view].rows()) for t in method.classifier.terms_
    ]

    def dense(rows):
        return sum(weight * rbf_kernel(X[rows], X[train], gamma) for weight, gamma, X in terms)

    svc = SVC(C=method.classifier.C, kernel="precomputed", break_ties=True)

    def literal():
        svc.fit(dense(train), y)
        return np.concatenate([svc.predict(dense(part)) for part in chunks(len(pixels), 4096)])

    slow, expected = timed_literal(literal)
    if len(differing := np.flatnonzero(labels != expected)):
        # LIBSVM stops within `tol` of the optimum, so two runs may differ that near a boundary.
        svc.set_params(decision_function_shape="ovo", break_ties=False)
        assert (np.abs(svc.decision_function(dense(differing))).min(axis=1) < svc.tol).all()
    yield ratio_row(f"MWASCK on MNF, 610 x 340 x 103 ({len(differing)} ties differ)", slow, fast)
    yield ratio_row("The same, with our segmentation added to both", slow + shared, fast + shared)


def whole_grid():
    yield RATIO_HEADING
    method, scene = method_of("method=wssdkcrt"), pines()
    train = np.sort(drawn(540)[0])
    y = scene.labels.flat[train]
    folds = stratified_folds(y, 5, 0)

    def objective():
        return Objective(method, scene.image, train, y, folds)

    list(objective()({}))
    with thread_budget(thread_count()):
        ours, tuned = timed(lambda: tune(objective(), Tuning(), 0))
    amplitude = scene.cube / scene.cube.sum(axis=2, keepdims=True)
    filtering = point = 0
    sample = tuned.trials[::107]
    for trial in sample:
        window, lam, beta = (
            trial[k] for k in ("features.window", "classifier.lam", "classifier.beta")
        )
        spent, X = timed(lambda window=window: window_filter(amplitude, window, True, train))

        def score(X=X, lam=lam, beta=beta):
            found = [
                Literal("dkcrt", X[a], y[a], lam, beta).predict(X[b]) == y[b] for a, b in folds
            ]
            return np.mean(list(itertools.chain(*found)))

        slow, expected = timed_literal(score)
        assert expected == trial["score"]
        filtering, point = filtering + spent / len(sample), point + slow / len(sample)
    title = f"WSSDKCRT, {len(tuned.trials)} points x 5 folds, 540 pixels"
    yield ratio_row(title, 5 * filtering + len(tuned.trials) * point, ours)
