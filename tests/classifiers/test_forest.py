"""The forest gives scikit-learn's results, on any number of threads, and stays small."""

import threading
import zipfile

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

import hsi_exp
from hsi_exp.classifiers import forest
from hsi_exp.classifiers.base import refit_folds
from hsi_exp.config.trust import check_trust
from hsi_exp.runtime.randomness import seeded_globals
from hsi_exp.runtime.threads import thread_budget
from hsi_exp.tuning.folds import stratified_folds


@pytest.fixture
def noise(random):
    return random.random((150, 6)), random.integers(1, 5, 150)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "changed", [{}, {"min_samples_leaf": 3}, {"class_weight": "balanced"}, {"max_samples": 0.5}]
)
def test_results_are_those_of_scikit_learn(noise, random, monkeypatch, threads, changed):
    monkeypatch.setattr(forest, "_CHUNK_ROWS", 16)
    (X, y), unseen = noise, random.random((50, 6))
    settings = {"n_estimators": 6, "random_state": 3} | changed
    ours = hsi_exp.make_classifier("random_forest", **settings)
    theirs, folds = RandomForestClassifier(**settings), stratified_folds(y, 2, 0)
    assert ours.get_params() == theirs.get_params()
    with thread_budget(threads):
        held = np.concatenate(list(ours.predict_folds(X, y, folds, {})))
        shares = ours.fit(X, y).predict_proba(unseen)
    np.testing.assert_array_equal(held, np.concatenate(list(refit_folds(theirs, X, y, folds))))
    np.testing.assert_array_equal(shares, theirs.fit(X, y).predict_proba(unseen))


@pytest.mark.parametrize(("configured", "leaves"), [(None, 8), (20, 20)])
def test_many_labels_bound_the_trees_unless_told_otherwise(noise, monkeypatch, configured, leaves):
    monkeypatch.setattr(forest, "_MANY_SAMPLES", 149)
    monkeypatch.setattr(forest, "_MOST_LEAVES", 8)
    model = forest.RandomForestClassifier(3, max_leaf_nodes=configured, random_state=0).fit(*noise)
    assert {tree.get_n_leaves() for tree in model.estimators_} == {leaves}
    assert model.max_leaf_nodes == configured


@pytest.mark.parametrize("kind", forest.FORESTS)
def test_a_saved_forest_is_compressed_and_gives_the_same_map(small_scene, tmp_path, kind):
    model = hsi_exp.make_method("rf", tune="none").set_params(classifier=kind(3)).fit(small_scene)
    model.save(tmp_path / "model")
    with zipfile.ZipFile(path := tmp_path / "model" / "pipeline.skops") as archive:
        assert path.stat().st_size < sum(item.file_size for item in archive.infolist()) / 2
    loaded = hsi_exp.load_model(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict(small_scene), model.predict(small_scene))


@pytest.mark.parametrize("kind", forest.FORESTS)
def test_seeded_forests_do_not_take_turns(kind):
    entered = threading.Event()

    def enter():
        with seeded_globals(0, kind(random_state=0)):
            entered.set()

    with seeded_globals(0, kind(random_state=0)):
        threading.Thread(target=enter).start()
        assert entered.wait(5)


def test_an_unseeded_forest_of_scikit_learn_still_gets_seeded_generators():
    with seeded_globals(7, RandomForestClassifier()):
        assert np.random.random() == np.random.RandomState(7).random()


def test_a_record_that_names_the_forest_as_released_needs_no_trust():
    record = {"classifier": {"_target_": "sklearn.ensemble.RandomForestClassifier"}}
    assert check_trust([record], []) == set()
