from dataclasses import replace

import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from sklearn import metrics
from sklearn.metrics import balanced_accuracy_score, f1_score
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import NearestCentroid

import hsi_exp
from hsi_exp import make_method, make_split
from hsi_exp.evaluation.metrics import headline_scores
from hsi_exp.evaluation.repeat import run_repeat
from hsi_exp.features.base import Features
from hsi_exp.tuning import objective
from hsi_exp.tuning import search as tuning
from hsi_exp.tuning.folds import shortfall, stratified_folds
from tests.helpers import METHODS, TINY, quickly, repeat_of, run_once

SPLITS = [("split=blocks",), ("split=fields",), ("split=masks", "split.train=train.npy")]
QUICK = ("tune.grid_limit=3", "tune.trials=3")


class FixedSplit:
    def __init__(self, split):
        self.fixed = split

    def split(self, scene, seed):
        return self.fixed


def without_times(trials):
    return [{key: value for key, value in trial.items() if key != "seconds"} for trial in trials]


#: The other methods' cases are slow tests.
LEADING = ("svm", "lnncrt", "wsskcrt", "spcm", "mwasck", "fusion", "auto")
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "overrides",
    [
        pytest.param(
            (*quickly(name), "tune=cv", "tune.folds=2"), marks=[] if name in LEADING else SLOW
        )
        for name in METHODS
    ]
    + [("method=lnncrt", "tune=holdout")]
    + [(f"method={name}", *split) for name in ("auto", "wsskcrt", "mwasck") for split in SPLITS],
    ids=" ".join,
)
def test_shuffling_test_labels_changes_no_parameter_and_no_prediction(
    overrides, random, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    np.save("train.npy", random.random((30, 26)) < 0.1)
    planned = repeat_of(*TINY[: 5 if "split=masks" in overrides else None], *overrides, *QUICK)
    split = planned.splitter.split(planned.scene, 0)
    repeat = replace(planned, splitter=FixedSplit(split))
    labels = planned.scene.labels.copy()
    labels[split.test] = random.permutation(labels[split.test])
    honest = run_repeat(repeat)
    shuffled = run_repeat(replace(repeat, scene=replace(planned.scene, labels=labels)))
    assert honest.result.error is None, honest.result.traceback
    assert honest.result.weights == shuffled.result.weights
    assert honest.result.params == shuffled.result.params
    assert without_times(honest.result.trials) == without_times(shuffled.result.trials)
    np.testing.assert_array_equal(honest.arrays["predicted"], shuffled.arrays["predicted"])
    assert shuffled.result.confusion != honest.result.confusion


def test_a_small_space_is_searched_whole_and_the_best_point_wins():
    result = run_once(*TINY, "method=wsskcrt").result
    assert len({(t["features.window"], t["classifier.lam"]) for t in result.trials}) == 40
    (chosen,) = [trial for trial in result.trials if trial["chosen"]]
    assert chosen["score"] == result.tuning_score == max(t["score"] for t in result.trials)
    assert all(result.params[name] == chosen[name] for name in result.tuned)


def test_a_large_space_gets_a_seeded_budget_with_pruning():
    first, again, other = (
        run_once(*TINY, "method=lnncrc", "tune.grid_limit=9", "tune.trials=25", seed=seed).result
        for seed in (0, 0, 1)
    )
    assert len(first.trials) == 25
    assert without_times(first.trials) == without_times(again.trials) != without_times(other.trials)
    assert "pruned" in {trial["state"] for trial in first.trials + other.trials}
    assert max(trial["classifier.nearest_classes"] for trial in first.trials) == 4


def test_ties_go_to_the_configured_values():
    result = run_once(*TINY, "dataset.noise=0", "method=dkcrt").result
    assert sum(trial["score"] == 1 for trial in result.trials) > 10
    assert (result.params["classifier.lam"], result.params["classifier.beta"]) == (0.1, 0.001)


def test_what_the_user_sets_is_pinned():
    result = run_once(*TINY, "method=wsskcrt", "classifier.lam=0.37").result
    assert (result.tuned, result.params["classifier.lam"]) == (["features.window"], 0.37)


def test_a_continuous_range_can_be_searched():
    result = run_once(*TINY, "method=crt", "classifier.search.lam=2e-3..3e-3 log", *QUICK).result
    assert len({trial["classifier.lam"] for trial in result.trials}) == 3
    assert 2e-3 <= result.params["classifier.lam"] <= 3e-3


def test_features_are_computed_once_for_each_setting(monkeypatch):
    computed = []
    plain = objective.classifier_input
    monkeypatch.setattr(objective, "classifier_input", lambda *a: computed.append(1) or plain(*a))
    run_once(*TINY, "method=wsskcrt")
    assert len(computed) == 5


@pytest.mark.parametrize("end", [b"", b"\0" * 99 + b"\n"], ids=["kill", "power cut"])
@pytest.mark.parametrize("trial", ["_sampled_trial", "_grid_trial"])
def test_an_interrupted_search_resumes_with_the_same_trials(tmp_path, monkeypatch, end, trial):
    overrides = (*TINY, "method=lnncrt", "tune.grid_limit=9", "tune.trials=16")
    if trial == "_grid_trial":
        overrides = (
            *TINY,
            "method=lnncrt",
            "classifier.search={lam:[1e-3,0.1,1,9],neighbors:1..4}",
        )
    journal = tmp_path / "search.journal"
    unbroken = run_once(*overrides, journal=journal).result
    written = journal.read_bytes()
    journal.write_bytes(written[: int(0.75 * len(written))] + end)
    calls = []
    plain = getattr(tuning, trial)
    monkeypatch.setattr(tuning, trial, lambda *a, **k: calls.append(1) or plain(*a, **k))
    resumed = run_once(*overrides, journal=journal).result
    assert 0 < len(calls) < 8
    assert without_times(resumed.trials) == without_times(unbroken.trials)
    (study,) = optuna.get_all_study_summaries(JournalStorage(JournalFileBackend(str(journal))))
    assert study.n_trials == 16


def test_folds_are_stratified_and_a_lone_pixel_stays_in_training():
    labels = np.repeat([1, 2, 3, 4], [1, 4, 5, 12])
    for train, held in stratified_folds(labels, 5, 0):
        assert sorted([*train, *held]) == list(range(22)) and 0 in train
        assert np.sum(labels[held] == 3) == 1


@pytest.mark.parametrize(("count", "tuned"), [(1, []), (2, []), (5, ["classifier.lam"])])
def test_very_few_labels_still_run(count, tuned):
    result = run_once(*TINY, "method=kcrt", f"split.count={count}").result
    assert result.tuned == tuned
    assert any("Too few" in note for note in result.notes) == (not tuned)


def test_metrics_equal_scikit_learns(random):
    truth, predicted = random.choice([1, 10, 14], (2, 200))
    assert headline_scores(
        metrics.confusion_matrix(truth, predicted, labels=[1, 5, 10, 14])
    ) == pytest.approx(
        {
            "oa": metrics.accuracy_score(truth, predicted),
            "aa": metrics.balanced_accuracy_score(truth, predicted),
            "kappa": metrics.cohen_kappa_score(truth, predicted),
        }
    )


def test_every_class_with_two_pixels_is_validated_and_still_trained():
    labels = np.repeat(np.arange(7), [7, 5, 4, 3, 2, 2, 1])
    folds = stratified_folds(labels, 5, 0)
    assert sorted(np.concatenate([held for _, held in folds])) == list(range(23))
    assert all(len(set(labels[train])) == 7 for train, _ in folds)


def test_a_search_on_too_little_says_so_and_keeps_the_configured_values():
    result = run_once(*TINY, "method=kcrt", "split.count=3").result
    assert "12 can be validated, from 4 of 4 classes" in " ".join(result.notes)
    assert (result.trials, result.params["classifier.lam"]) == ([], 0.1)
    labels = np.repeat(np.arange(6), [20, 20, 1, 1, 1, 1])
    assert "from 2 of 6 classes" in shortfall(labels, stratified_folds(labels, 5, 0))


@pytest.mark.parametrize("metric", ["oa", "aa", "macro_f1"])
def test_the_metric_is_scikit_learns(pines, metric):
    train = make_split("fraction", fraction=0.01).masks(pines)[0]
    model = make_method("crc", classifier__lam=0.01, tune__metric=metric, tune__always=True)
    model.fit(pines, train)
    X = model.model_.features.transform(pines.image, np.flatnonzero(train)).matrix()
    y = pines.labels[train]
    found = cross_val_predict(model.model_.classifier, X, y, cv=stratified_folds(y, 5, 0))
    expected = {
        "oa": np.mean(found == y),
        "aa": balanced_accuracy_score(y, found),
        "macro_f1": f1_score(y, found, average="macro"),
    }
    assert model.best_score_ == pytest.approx(expected[metric])


def test_samplers():
    def tried(sampler):
        budget = ("tune.grid_limit=0", "tune.trials=14", f"tune.sampler={sampler}")
        trials = run_once(*TINY, "method=svm", *budget).result.trials
        return [(trial["classifier.C"], trial["classifier.sigma"]) for trial in trials]

    assert len(tried("grid")) == 60
    assert tried("random") == tried("random") != tried("tpe")


def test_features_that_cannot_be_built_fail_their_trial_alone(small_scene):
    class Picky(Features):
        def __init__(self, gain=1):
            super().__init__()
            self.gain, self._inverse = gain, 1 / gain

    search = {"features__gain": [0, 1]}
    model = hsi_exp.SceneClassifier(Picky(), NearestCentroid(), search).fit(small_scene)
    assert [trial["state"] for trial in model.model_.trials] == ["fail", "complete"]
