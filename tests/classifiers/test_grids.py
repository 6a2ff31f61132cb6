"""A search that shares its work decides as each point does when it is solved from nothing."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from hsi_exp import SceneClassifier, make_classifier
from hsi_exp.classifiers import collaborative, svm
from hsi_exp.classifiers.base import GRID, refit_folds
from hsi_exp.features import Features
from hsi_exp.runtime.grids import grid_points
from hsi_exp.runtime.threads import thread_budget
from hsi_exp.tuning.folds import stratified_folds
from tests.literal.collaborative import Literal

LOCAL = {"nearest_classes": [1, 2, 5, 7], "neighbors": [3, 40], "lam": [0.001, 0.3]}


def spectra(pines, bands):
    pixels = np.flatnonzero(np.isin(pines.labels, [2, 3, 5, 10, 11]))[::40]
    return pines.image.spectra(pixels)[:, :: 200 // bands] / 9604, pines.labels.flat[pixels]


@pytest.mark.parametrize("bands", [8, 200])
@pytest.mark.parametrize(
    ("name", "fixed", "grid"),
    [
        ("lnncrt", {}, LOCAL),
        ("lnncrc", {}, LOCAL),
        ("lnncrt", {"kernel": "rbf", "beta": 0.01}, LOCAL),
        ("lnncrt", {"classwise": True}, LOCAL),
        ("knccrt", {}, {"nearest_classes": [1, 3]}),
        ("crt", {}, {"lam": [0.001, 0.1, 1]}),
        ("dkcrt", {}, {"beta": [1e-6, 0.1], "lam": [1e-7, 1e-3, 1]}),
    ],
)
def test_a_shared_grid_changes_no_label(pines, bands, name, fixed, grid):
    X, y = spectra(pines, bands)
    X[1] = X[0]  # A held-out pixel that equals an atom needs the direct solver.
    folds, shared = stratified_folds(y, 3, 0), {GRID: grid}
    for point in grid_points(grid):
        model = make_classifier(name, **fixed, **point)
        found = np.concatenate(list(model.predict_folds(X, y, folds, shared)))
        np.testing.assert_array_equal(found, np.concatenate(list(refit_folds(model, X, y, folds))))


@pytest.mark.parametrize("bands", [8, 200])
def test_the_nested_solver_follows_the_papers_equations(pines, bands):
    X, y = spectra(pines, bands)
    ((train, held), *_), shared = stratified_folds(y, 4, 0), {GRID: LOCAL}
    for point in grid_points(LOCAL):
        (found,) = make_classifier("lnncrt", **point).predict_folds(X, y, [(train, held)], shared)
        literal = Literal(
            "lnncrt",
            X[train],
            y[train],
            point["lam"],
            0,
            point["nearest_classes"],
            point["neighbors"],
        )
        np.testing.assert_array_equal(found, literal.predict(X[held]))


@pytest.mark.parametrize("bands", [8, 200])
@pytest.mark.parametrize("lam", [1e-3, 0.03, 1])
@pytest.mark.parametrize("name", ["lnncrt", "knccrt"])
def test_iterating_on_a_pixels_own_dictionary_follows_the_papers_equations(
    pines, monkeypatch, name, lam, bands
):
    monkeypatch.setattr(collaborative, "iteration_is_cheaper", lambda *arguments: True)
    X, y = spectra(pines, bands)
    train, Y = slice(None, None, 2), np.vstack([X[1::2], X[:1]])
    model = make_classifier(name, lam=lam, nearest_classes=3, neighbors=9).fit(X[train], y[train])
    literal = Literal(name, X[train], y[train], lam, 0, 3, 9)
    np.testing.assert_array_equal(model.predict(Y), literal.predict(Y))


@pytest.mark.parametrize("name", ["svm", "lnncrt"])
def test_shared_work_leaves_a_subclasss_own_keys_alone(pines, name):
    X, y = spectra(pines, 8)
    own = {0: "mine", "views": "mine", "kernel": "mine", GRID: {"lam": [0.1]}}
    model, folds, shared = make_classifier(name), stratified_folds(y, 3, 0), dict(own)
    model.set_params(**{"lam": 0.1} if name == "lnncrt" else {})
    assert len(list(model.predict_folds(X, y, folds, shared))) == 3
    assert {key: shared[key] for key in own} == own


def test_an_svm_that_stops_early_gets_one_note_and_its_trials_stay_quiet(
    small_scene, monkeypatch, recwarn
):
    monkeypatch.setattr(svm, "_MAX_ITERATIONS", 1)
    model = SceneClassifier(Features(), svm.SVM(), {"classifier__C": [10, 100]})
    with thread_budget(2):
        model.fit(small_scene)
    assert sum("classifier did not converge" in note for note in model.notes_) == 1
    assert len(model.study_.trials) == 2
    assert not [warning for warning in recwarn if warning.category is ConvergenceWarning]
