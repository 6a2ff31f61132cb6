"""A user's own features and classifier in SceneClassifier, and the mistakes that it catches."""

import random
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, maximum_filter
from sklearn.base import BaseEstimator, clone
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from hsi_exp import SceneClassifier, UserError, load_model, make_method, make_split
from hsi_exp.features.base import Features
from hsi_exp.models.inputs import training_scene
from hsi_exp.runtime.randomness import seeded_globals
from hsi_exp.tuning.folds import scene_folds
from hsi_exp.tuning.settings import Tuning


def smooth(cube, sigma=1):
    return gaussian_filter(cube, (sigma, sigma, 0))


def projected(cube, count=6):
    return cube @ np.random.randn(cube.shape[2], count)


SPOILED = {
    "nothing": lambda y: y,
    "floats": lambda y: y.astype(float),
    "column": lambda y: y[:, None],
    "positions": lambda y: y - 1,
    "fractions": lambda y: y + 0.25,
    "text": lambda y: y.astype(str),
    "scores": lambda y: np.c_[y, y],
    "one": lambda y: y[0],
    "guesses": lambda y: np.where(np.random.random(len(y)) < random.random(), 1, y),
}


class Duck(BaseEstimator):
    def __init__(self, spoil="nothing"):
        self.spoil = spoil

    def fit(self, X, y):
        self.inner_ = NearestCentroid().fit(X, y)
        return self

    def predict(self, X):
        return SPOILED[self.spoil](self.inner_.predict(X))


@pytest.fixture(scope="module")
def train(small_scene):
    return make_split("per_class", count=10).masks(small_scene)[0]


def test_a_functions_arguments_are_parameters(small_scene, train):
    model = SceneClassifier(smooth, Duck(), {"features__sigma": np.logspace(-1, 1, 3)})
    assert clone(model).features is smooth and model.get_params()["features__sigma"] == 1
    best = model.fit(small_scene, train).best_params_
    assert len({trial["score"] for trial in model.model_.trials}) > 1
    again = clone(clone(model).set_params(**best)).fit(small_scene, train)
    assert again.study_ is None
    np.testing.assert_array_equal(again.predict(small_scene), model.predict(small_scene))

    cube = smooth(small_scene.cube.astype(float), 2).reshape(train.size, -1)
    plain = Duck().fit(cube[train.ravel()], small_scene.labels[train]).predict(cube)
    model.set_params(features__sigma=2).fit(small_scene, train)
    np.testing.assert_array_equal(model.predict(small_scene).ravel(), plain)
    with pytest.raises(UserError, match="Did you mean 'features__sigma'"):
        model.set_params(features__sigm=2)


def test_a_transformer_is_searched_and_left_unfitted(small_scene, train):
    model = SceneClassifier(PCA(10), Duck(), {"features__n_components": range(1, 4)})
    best = model.fit(small_scene, train).best_params_["features__n_components"]
    assert model.model_.classifier.inner_.n_features_in_ == best > 1
    assert not hasattr(model.features, "components_") and model.n_features_in_ == 12
    assert clone(model).set_params(features__n_components=2).features.n_components == 2


@pytest.mark.parametrize("wrong", [Ridge(), KMeans(), GaussianMixture()], ids=repr)
def test_what_is_no_classifier_is_refused_before_any_work(small_scene, train, wrong):
    def untouched(cube):
        pytest.fail("The features were computed.")

    for classifier, search in [
        (wrong, None),
        (make_pipeline(StandardScaler(), make_pipeline(wrong)), None),
        (Pipeline([("clf", Duck())]), {"classifier__clf": [Duck(), wrong]}),
    ]:
        with pytest.raises(UserError, match=f"{type(wrong).__name__} is .* not a classifier"):
            SceneClassifier(untouched, classifier, search).fit(small_scene, train)


@pytest.mark.parametrize("spoil", ["positions", "fractions", "text", "scores", "one"])
def test_predictions_that_are_no_trained_class_are_refused(small_scene, train, spoil):
    model = SceneClassifier(Features(), Duck(spoil)).fit(small_scene, train)
    tuned = clone(model).set_params(tune__always=True)
    for call in (
        lambda: model.score(small_scene),
        lambda: model.predict(small_scene.cube),
        lambda: tuned.fit(small_scene, train),
    ):
        with pytest.raises(UserError, match=r"Duck predicted .* not a class|Duck.predict gave"):
            call()


def test_classes_may_be_predicted_as_floats_or_as_a_column(small_scene, train):
    search = {"classifier__spoil": ["nothing", "floats", "column"]}
    model = SceneClassifier(Features(), Duck(), search).fit(small_scene, train)
    assert {trial["score"] for trial in model.model_.trials} == {model.best_score_}


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("iterations", "notes"), [([1, 2], 1), ([1, 1000], 0)])
def test_only_a_final_fit_that_did_not_converge_is_noted(small_scene, train, iterations, notes):
    search = {"classifier__max_iter": iterations}
    model = SceneClassifier(Features(), LogisticRegression(C=100, max_iter=1000), search)
    found = model.fit(small_scene, train).notes_
    assert len(found) == sum("classifier did not converge" in note for note in found) == notes


def test_other_warnings_of_the_final_fit_are_shown(small_scene, train):
    def noisy(cube):
        warnings.warn("mine", stacklevel=1)
        return cube

    with pytest.warns(UserWarning, match="mine"):
        SceneClassifier(noisy, Duck()).fit(small_scene, train)


def test_validation_is_used_beside_groups_or_refused(small_scene, train):
    groups = np.indices(train.shape)[0] % 3
    y, validation = train & (groups > 0), small_scene.labelled & (groups == 0)
    model = SceneClassifier(Features(), Duck("nothing"), tune="holdout")
    model.set_params(tune__always=True).fit(small_scene, y, validation=validation, groups=groups)
    assert model.best_score_ == pytest.approx(model.score(small_scene, validation))
    with pytest.raises(UserError, match="same groups"):
        model.fit(small_scene, train, validation=validation & ~train, groups=groups)
    scores = [
        model.fit(small_scene, small_scene.labelled, validation=given, groups=groups).best_score_
        for given in (None, np.zeros_like(train))
    ]
    assert scores[0] == scores[1] is not None


def test_the_buffer_is_kept_around_validation_pixels(small_scene):
    rows = np.indices(small_scene.labels.shape)[0]
    scene, held = (training_scene(small_scene, side) for side in (rows >= 10, rows < 10))
    holdout = Tuning(mode="holdout", validation=0.2)
    pixels, _, [(trained, _)] = scene_folds(holdout, scene, held, rows // 10, 3, 0)
    far = scene.labelled & ~maximum_filter(held.labelled, 7)
    np.testing.assert_array_equal(pixels[trained], np.flatnonzero(far))


@pytest.mark.parametrize("tune", ["cv", "none"])
def test_validation_that_is_not_used_is_noted(small_scene, train, tune):
    model = SceneClassifier(Features(), Duck(), tune=tune)
    assert "not used" in model.fit(small_scene, train, validation=~train).notes_[0]
    assert model.fit(small_scene, train, validation=np.zeros_like(train)).notes_ == []


def global_state():
    return repr(np.random.get_state()), random.getstate()


def test_global_draws_follow_the_seed_and_leave_the_callers_alone(small_scene, train):
    def outcome(seed):
        search = {"features__count": (3, 6)}
        model = SceneClassifier(projected, Duck("guesses"), search, random_state=seed)
        model.fit(small_scene, train)
        maps = [model.predict(X).tolist() for X in (small_scene, small_scene.cube)]
        return [trial["score"] for trial in model.model_.trials], maps

    before, first = global_state(), outcome(1)
    make_method("svm", tune="none").fit(small_scene, train)
    assert global_state() == before
    np.random.seed(5)
    random.seed(5)
    with ThreadPoolExecutor(3) as pool:
        again, other, third = pool.map(outcome, [1, 2, 1])
    assert first == again == third != other


def test_a_random_projection_is_the_same_in_fit_and_predict(small_scene, train):
    model = SceneClassifier(projected, Duck(), random_state=7).fit(small_scene, train)
    cube = small_scene.cube.reshape(train.size, -1) @ np.random.RandomState(7).randn(12, 6)
    plain = Duck().fit(cube[train.ravel()], small_scene.labels[train]).predict(cube)
    np.testing.assert_array_equal(model.predict(small_scene.cube).ravel(), plain)


def test_a_loaded_model_draws_as_the_saved_one(small_scene, train, tmp_path):
    guesser = Pipeline([("clf", DummyClassifier())])
    search = {"classifier__clf": [DummyClassifier(strategy="uniform")]}
    model = SceneClassifier(Features(), guesser, search, random_state=7).fit(small_scene, train)
    model.save(tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict(small_scene), model.predict(small_scene))


def test_threads_take_turns_only_for_foreign_code():
    def draws(seed):
        with seeded_globals(seed, Duck()):
            return [time.sleep(0.002) or np.random.random() for _ in range(3)]

    def meet(barrier):
        with seeded_globals(0, make_method("mwasck")):
            return barrier.wait(10)

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(draws, [1, 2])) == [
            np.random.RandomState(seed).random(3).tolist() for seed in (1, 2)
        ]
        assert sorted(pool.map(meet, [Barrier(2)] * 2)) == [0, 1]


@pytest.mark.slow
def test_pytorch_is_seeded_and_restored():
    torch = pytest.importorskip("torch")
    before = torch.get_rng_state()
    with seeded_globals(3, Duck()):
        drawn = torch.rand(2)
    assert torch.equal(drawn, torch.rand(2, generator=torch.Generator().manual_seed(3)))
    assert torch.equal(torch.get_rng_state(), before)


def test_pixels_can_be_weighted_in_the_score(small_scene, train):
    model = SceneClassifier(Features(), Duck("guesses")).fit(small_scene, train)
    second = small_scene.labels == 2
    weighted = model.score(small_scene, sample_weight=3.0 * second)
    assert weighted == pytest.approx(model.score(small_scene, second))
    assert weighted != model.score(small_scene)
    for bad in (np.ones(3), 0 * second, -1 * second, np.where(second, np.nan, 1)):
        with pytest.raises(UserError, match="sample_weight"):
            model.score(small_scene, sample_weight=bad)


OWN_WORDS = "It is refused with a ValueError, but not in scikit-learn's words."
EXPECTED_FAILURES = {
    "check_complex_data": OWN_WORDS,
    "check_estimators_empty_data_messages": OWN_WORDS,
    "check_classifiers_regression_target": OWN_WORDS,
    "check_dtype_object": "Spectra of dtype object are refused, and not converted.",
}


@parametrize_with_checks(
    [SceneClassifier(Features(scaling="standard"), LogisticRegression())],
    expected_failed_checks=lambda estimator: EXPECTED_FAILURES,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
