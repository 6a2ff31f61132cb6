"""A method that cannot take so many labels says so before any features are computed."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import hsi_exp
from hsi_exp.classifiers.solvers.direct import _by_svd
from hsi_exp.errors import UnsuitableError
from hsi_exp.tuning.settings import Tuning

REFUSAL = r"every pair of its [\d,]+ training pixels.*method=auto or method=rf"


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setenv("HSI_EXP_MEMORY_GB", "0.1")


def check(scene, name, trained, searched, **changes):
    method = hsi_exp.make_method(name, **changes).method_for(scene)
    method.check_label_count(trained, searched, Tuning(), 0)


@pytest.mark.parametrize("name", ["svm", "kcrt", "dkcrt", "rmk", "mwasck", "fusion", "spcm"])
def test_methods_that_compare_all_pairs_are_refused_at_their_limit(small_scene, name):
    check(small_scene, name, 1600, 300)
    with pytest.raises(UnsuitableError, match=REFUSAL):
        check(small_scene, name, 1700, 300)


@pytest.mark.parametrize("name", ["auto", "rf", "crc", "crt", "nrs", "lnncrt"])
def test_the_others_take_any_number(small_scene, name):
    check(small_scene, name, 10**6, 10**6)


def test_the_folds_that_a_search_keeps_count(small_scene):
    with pytest.raises(UnsuitableError):
        check(small_scene, "kcrt", 1600, 1600)


def test_a_search_with_a_choice_that_fits_is_not_refused(small_scene):
    check(small_scene, "kcrt", 5000, 300, search={"classifier__kernel": ["rbf", "linear"]})


@pytest.mark.parametrize("wrap", [lambda step: step, make_pipeline])
def test_fit_refuses_before_any_features(random, wrap):
    calls = []

    def features(cube):
        calls.append(cube.shape)
        return cube

    model = hsi_exp.SceneClassifier(features, wrap(hsi_exp.make_classifier("svm")))
    with pytest.raises(UnsuitableError, match=REFUSAL):
        model.fit(random.random((50, 50, 3)), random.integers(1, 3, (50, 50)))
    assert not calls


@pytest.mark.slow
def test_a_study_skips_the_method_and_runs_the_others(workdir):
    study = {"title": "Many", "methods": {"svm": {}, "crc": {}}, "datasets": ["synthetic"]}
    hsi_exp.run_study(study, "split=all", "repeats=1", "tune=none", "output=out")
    page = next((workdir / "out").glob("*.html")).read_text("utf-8")
    assert "svm on synthetic: This method compares every pair" in page
    with pytest.raises(UnsuitableError, match=REFUSAL):
        hsi_exp.run("dataset=synthetic", "method=svm", "split=all")


def test_the_fallback_for_many_atoms_solves_the_literal_system(random):
    X, penalty, y = random.random((40, 4)), random.random(40) + 1e-6, random.random(4)
    expected = np.linalg.solve(X @ X.T + np.diag(penalty), X @ y)
    np.testing.assert_allclose(_by_svd(X, penalty, y), expected, atol=1e-9)
