"""Searches of a user's own method: the forms of an axis, and trials that fail."""

import json
import traceback

import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from hsi_exp import SceneClassifier, UserError, load_model, make_split
from hsi_exp.evaluation.result import Result
from hsi_exp.features.base import Features
from hsi_exp.reporting.formats import records_as_csv
from hsi_exp.tracking.entities import repeat_curves
from hsi_exp.tuning.history import importances
from hsi_exp.tuning.settings import Tuning
from hsi_exp.tuning.space import Interval, parse_axis

GRID, SAMPLED = Tuning(folds=2), Tuning(folds=2, grid_limit=0, trials=12)


class Fragile(BaseEstimator):
    """Fails for a `level` above `limit`, and otherwise guesses for some of the pixels."""

    def __init__(self, level=0, limit=2, fault="raise"):
        self.level, self.limit, self.fault = level, limit, fault

    def fit(self, X, y):
        if self.level > self.limit and self.fault == "raise":
            raise KeyError(f"level {self.level}")
        self.inner_ = NearestCentroid().fit(X, y)
        return self

    def predict(self, X):
        if self.level > self.limit:
            return np.full(len(X), np.nan)
        return np.where(np.random.random(len(X)) < 0.3, 1, self.inner_.predict(X))


@pytest.fixture(scope="module")
def train(small_scene):
    return make_split("per_class", count=10).masks(small_scene)[0]


def untimed(model):
    return [trial | {"seconds": 0} for trial in model.model_.trials]


@pytest.mark.parametrize(
    ("written", "axis"),
    [
        (np.logspace(0, 1, 2), [1.0, 10.0]),
        (np.arange(1, 3), [1, 2]),
        ((np.int64(3), None, (1, 2), 3, np.str_("a")), [3, None, (1, 2), "a"]),
        (range(1, 8, 3), [1, 4, 7]),
        (CategoricalDistribution(["a", None]), ["a", None]),
        (IntDistribution(3, 9, step=2), [3, 5, 7, 9]),
        (IntDistribution(1, 64, log=True), Interval(1, 64, True, whole=True)),
        (IntDistribution(0, 10**9), Interval(0, 10**9, False, whole=True)),
        (FloatDistribution(0, 0.3, step=0.1), [0.0, 0.1, 0.2, 0.3]),
        (FloatDistribution(0.1, 1, log=True), Interval(0.1, 1.0, True)),
        (FloatDistribution(2, 2), [2.0]),
    ],
)
def test_axes_become_plain_values(small_scene, written, axis):
    assert repr(parse_axis("x", written, small_scene)) == repr(axis)


@pytest.mark.parametrize(
    "written", [(), np.array([]), np.array(3), 3, {1, 2}, range(10**9), range(0)], ids=repr
)
def test_unusable_axes_are_refused(small_scene, written):
    with pytest.raises(UserError, match="search space of x"):
        parse_axis("x", written, small_scene)


def test_whole_numbers_are_drawn_on_a_log_scale(small_scene, train):
    search = {"classifier__n_neighbors": IntDistribution(1, 16, log=True)}
    model = SceneClassifier(Features(), KNeighborsClassifier(), search, SAMPLED)
    drawn = [t["classifier.n_neighbors"] for t in model.fit(small_scene, train).model_.trials]
    assert drawn[0] == 5 and len(set(drawn)) > 3 and {type(n) for n in drawn} == {int}


def test_steps_and_tuples_are_searched_saved_and_set_again(small_scene, train, tmp_path):
    steps = [SVC(kernel="poly", degree=0), LinearDiscriminantAnalysis()]
    pipeline = Pipeline([("scale", MinMaxScaler()), ("clf", SVC())])
    search = {
        "classifier__clf": steps,
        "classifier__clf__tol": np.array([0.01]),
        "classifier__scale__feature_range": [(0, 1), (-1, 1)],
    }
    model = SceneClassifier(Features(), pipeline, search, GRID).fit(small_scene, train)
    assert steps[1].tol == 1e-4 and not hasattr(steps[1], "classes_")
    assert json.loads(json.dumps(model.model_.trials)) == model.model_.trials
    assert model.study_.best_params["classifier__clf"] == "LinearDiscriminantAnalysis()"
    model.save(tmp_path / "model")
    for best in (model.best_params_, load_model(tmp_path / "model").best_params_):
        assert best["classifier__scale__feature_range"] == (0, 1)
        again = SceneClassifier(Features(), pipeline, search).set_params(**best)
        assert again.fit(small_scene, train).study_ is None
        np.testing.assert_array_equal(again.predict(small_scene), model.predict(small_scene))


@pytest.mark.parametrize(("fault", "error"), [("raise", "KeyError: 'level"), ("nan", "d nan")])
@pytest.mark.parametrize("tuning", [GRID, SAMPLED], ids=["grid", "sampled"])
def test_an_invalid_combination_fails_its_own_trial(
    small_scene, train, tmp_path, tuning, fault, error
):
    search = {"classifier__level": range(5), "classifier__limit": (1, 2, 3)}
    model = SceneClassifier(Features(), Fragile(fault=fault), search, tuning)
    journal = tmp_path / "journal"
    trials = untimed(model.fit(small_scene, train, journal=journal))
    failed = [t for t in trials if t["classifier.level"] > t["classifier.limit"]]
    assert failed == [t for t in trials if t["state"] == "fail"] != []
    assert all(error in t["error"] and t["score"] is None and not t["chosen"] for t in failed)
    (note,) = model.notes_
    assert f"{len(failed)} of {15 if tuning is GRID else 12} trials failed" in note

    assert len({tuple(trial) for trial in trials}) == 1 and error in records_as_csv(trials)
    assert sum(t.state.name == "FAIL" for t in model.study_.trials) == len(failed)
    assert len(repeat_curves(Result(0, trials=trials))["search_score"]) <= len(trials) - len(failed)
    varied = [t | {"score": t["score"] and t["trial"] / 99} for t in trials * 3]
    assert sum(importances(varied).values()) == pytest.approx(1)

    journal.write_bytes(journal.read_bytes()[: journal.stat().st_size * 3 // 4])
    assert untimed(model.fit(small_scene, train, journal=journal)) == trials
    assert model.notes_[-1] == note


@pytest.mark.parametrize("tuning", [GRID, SAMPLED], ids=["grid", "sampled"])
def test_if_all_fail_the_first_error_is_raised_even_after_a_break(
    small_scene, train, tmp_path, tuning
):
    def interrupt(stage, share):
        if share:
            raise KeyboardInterrupt

    model = SceneClassifier(Features(), Fragile(3), {"classifier__level": [3, 4]}, tuning)
    with pytest.raises(KeyboardInterrupt):
        model.fit(small_scene, train, journal=tmp_path / "journal", on_progress=interrupt)
    for _ in ("resumed", "afresh"):
        with pytest.raises(KeyError, match="level 3") as caught:
            model.fit(small_scene, train, journal=tmp_path / "journal")
        assert traceback.extract_tb(caught.tb)[-1].filename == __file__
        assert not (tmp_path / "journal").exists()
