"""A race drops points by its rule, spends nothing on them, and never shows a partial score."""

import json

import numpy as np
import pytest
import yaml
from optuna.trial import TrialState

import hsi_exp
from hsi_exp.classifiers import collaborative
from hsi_exp.classifiers.base import Classifier, refit_folds
from hsi_exp.config.compose import Composer
from hsi_exp.config.overrides import parse
from hsi_exp.features.base import Features
from hsi_exp.runtime.grids import grid_points
from hsi_exp.runtime.threads import thread_budget
from hsi_exp.tuning import racing
from hsi_exp.tuning.fitting import fitted_views
from hsi_exp.tuning.folds import stratified_folds
from hsi_exp.tuning.history import as_study, importances
from hsi_exp.tuning.method import Method
from hsi_exp.tuning.search import Objective, tune
from hsi_exp.tuning.settings import Tuning
from tests.helpers import ONE_JOB, TINY, config, image_of, stored_runs
from tests.literal.racing import pixels_reached

LOCAL = {"nearest_classes": [1, 2, 5], "neighbors": [1, 6], "lam": [1e-6, 0.1, 100]}
CASES = {
    "holdout": ("lnncrt", LOCAL, 1),
    "cv": ("lnncrc", LOCAL, 3),
    "several fits": ("dkcrt", {"beta": [1e-4, 100], "lam": [1e-7, 0.01, 100]}, 1),
}


@pytest.fixture
def small_races(monkeypatch):
    monkeypatch.setattr(racing, "LEAST_PIXELS", 100)
    monkeypatch.setattr(racing, "_FIRST_PIXELS", 30)


def objective_of(pines, name, axes, folds, metric="oa"):
    pixels = np.flatnonzero(np.isin(pines.labels, [2, 3, 5, 10, 11]))[::25]
    labels, image = pines.labels.flat[pixels], image_of(pines.cube[..., ::20])
    parts = stratified_folds(labels, 3, 0)
    space = {f"classifier.{key}": axis for key, axis in axes.items()}
    method = Method(Features(), hsi_exp.make_classifier(name), space)
    return Objective(
        method, image, pixels, labels, parts if folds > 1 else [parts[0][::-1]], metric
    )


def without_times(tuned):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in tuned.trials]


def test_the_rule():
    hits = np.zeros((5, 40), bool)
    hits[0, :20] = True  # It leads.
    hits[1, :16] = True  # b = 4 and c = 0, which is exactly two standard errors.
    hits[2, :15] = True
    hits[3, 8:22] = True  # b = 8 and c = 2.
    hits[4, 9:22] = True
    assert racing.are_behind(hits).tolist() == [False, False, True, False, True]
    assert racing.round_ends(3000) == [100, 200, 400, 800, 1600, 3000]
    assert racing.round_ends(3200)[-2:] == [1600, 3200]


@pytest.mark.parametrize("case", CASES)
def test_finishers_have_the_whole_grids_scores_and_the_others_have_none(pines, small_races, case):
    whole = tune(objective_of(pines, *CASES[case]), Tuning(race=False), 0)
    with thread_budget(1):
        raced = tune(objective := objective_of(pines, *CASES[case]), Tuning(), 0)
    with thread_budget(2):
        again = tune(objective_of(pines, *CASES[case]), Tuning(), 0)
    assert without_times(again) == without_times(raced)
    assert raced.score == max(row["score"] or 0 for row in raced.trials)
    assert {row["state"] for row in raced.trials} == {"complete", "pruned"}
    assert "tune.race=false" in raced.notes[0] and not whole.notes
    for row, full, trial in zip(
        raced.trials, whole.trials, as_study(raced.trials).trials, strict=True
    ):
        if row["state"] == "complete":
            assert (row["score"], row["pixels"]) == (full["score"], objective.validated)
        else:
            assert row["score"] is trial.value is None and row["pixels"] < objective.validated
            assert trial.state == TrialState.PRUNED
            assert trial.intermediate_values == {row["pixels"]: row["partial_score"]}


@pytest.mark.parametrize("case", CASES)
def test_points_drop_out_as_in_a_literal_race_of_separate_fits(pines, small_races, case):
    objective, (name, axes, _) = objective_of(pines, *CASES[case]), CASES[case]
    y, folds = objective._labels, objective._folds
    X = fitted_views(Features(), objective._image, objective._pixels, 0).matrix()
    order, truth = (
        np.random.default_rng(7).permutation(objective.validated),
        y[np.concatenate([held for _, held in folds])],
    )
    models = [hsi_exp.make_classifier(name, **point) for point in grid_points(axes)]
    hits = [(np.concatenate(list(refit_folds(m, X, y, folds))) == truth)[order] for m in models]
    groups = [[0, 1, 2], [3, 4, 5]] if "beta" in axes else [range(len(models))]
    found = [row["pixels"] for row in tune(objective, Tuning(), 7).trials]
    assert found == pixels_reached(hits, groups, 30)


def test_only_the_running_points_are_solved_and_each_fit_is_made_once(
    pines, small_races, monkeypatch
):
    solved, fits, plain, atoms = [], [], collaborative.grid_winners, collaborative.Atoms

    def counting(*arguments):
        winners = plain(*arguments)
        solved.append(np.count_nonzero(winners >= 0))
        return winners

    monkeypatch.setattr(collaborative, "grid_winners", counting)
    monkeypatch.setattr(collaborative, "Atoms", lambda *given: fits.append(1) or atoms(*given))
    raced = tune(objective_of(pines, "lnncrt", LOCAL | {"lam": [0.1, 100]}, 3), Tuning(), 0)
    assert (sum(solved), len(fits)) == (sum(row["pixels"] for row in raced.trials), 3)


@pytest.mark.parametrize(
    ("name", "axes", "settings"),
    [
        ("svm", {"C": [0.01, 100]}, {}),
        ("crc", {"lam": [0.01, 100]}, {}),
        ("nrs", {"lam": [0.01, 100]}, {}),
        ("kcrt", {"sigma": [0.01, 1]}, {}),
        ("crt", {"lam": [0.01, 100]}, {"metric": "aa"}),
        ("crt", {"lam": [0.01, 100]}, {"grid_limit": 1, "trials": 2}),
    ],
)
def test_other_searches_do_not_race(pines, small_races, name, axes, settings):
    tuning = Tuning(**settings)
    tuned = tune(objective_of(pines, name, axes, 1, tuning.metric), tuning, 0)
    assert not tuned.notes and "pixels" not in tuned.trials[0]


def test_a_small_search_does_not_race(pines):
    tuned = tune(objective_of(pines, *CASES["holdout"]), Tuning(), 0)
    assert {row["state"] for row in tuned.trials} == {"complete"} and not tuned.notes


class Scripted(Classifier):
    """Right on a share of the rows. With a negative share it is always right, and then fails."""

    def __init__(self, share=0.5):
        self.share = share

    def raced_parameters(self):
        return {"share"}

    def predict_folds(self, X, y, folds, shared):
        for _, held in folds:
            if self.share < 0 and len(held) > 100:
                raise ValueError("Too many.")
            right = (held % 10 < 10 * self.share) | (self.share < 0)
            yield np.where(right, y[held], 3 - y[held])


def scripted(shares, configured=0.5):
    method, rows = Method(Features(), Scripted(configured), {"classifier.share": shares}), 2010
    fold, labels = (np.arange(10), np.arange(10, rows)), 1 + np.arange(rows) % 2
    return Objective(method, image_of(np.ones((rows, 1, 2))), np.arange(rows), labels, [fold])


def test_a_leader_that_fails_has_put_nobody_out():
    tuned = tune(scripted([-1, 0.1, 0.7]), Tuning(), 0)
    assert [row["state"] for row in tuned.trials] == ["fail", "pruned", "complete"]
    assert (tuned.score, tuned.trials[0]["error"]) == (0.7, "ValueError: Too many.")
    with pytest.raises(ValueError, match="Too many"):
        tune(scripted([-1, -2]), Tuning(), 0)


def test_ties_go_to_the_configured_value_and_finishers_give_no_importances():
    tuned = tune(scripted([0.1, 0.9, *range(1, 13)], configured=7), Tuning(), 0)
    assert tuned.parameters == {"classifier.share": 7}
    assert importances(tuned.trials) == {}


@pytest.mark.parametrize("case", ["holdout", "several fits", "failure"])
def test_a_killed_race_resumes_with_the_same_trials(
    pines, small_races, monkeypatch, tmp_path, case
):
    def search():
        made = objective_of(pines, *CASES[case]) if case in CASES else scripted([-1, 0.1, 0.7])
        return tune(made, Tuning(), 0, journal)

    journal, rounds, plain = tmp_path / "search.journal", [], Objective.on_part
    monkeypatch.setattr(Objective, "on_part", lambda *given: rounds.append(1) or plain(*given))
    unbroken, lines = search(), journal.read_bytes().splitlines(keepends=True)
    kept = [number for number, line in enumerate(lines) if b'"round ' in line]
    assert len(kept) == len(rounds) > 3
    for cut in (kept[1], kept[-1], len(lines) - 1):
        journal.write_bytes(b"".join(lines[:cut]) + lines[cut][:20])
        rounds.clear()
        resumed = search()
        assert without_times(resumed) == without_times(unbroken)
        assert len(rounds) == sum(number >= cut for number in kept)
        assert "resumed" in resumed.notes[0]


@pytest.mark.parametrize("group", ["cv", "holdout", "none"])
def test_every_group_has_the_key(group):
    assert hsi_exp.make_method("crt", tune=group).tuning().race
    assert not hsi_exp.make_method("crt", tune=group, tune__race=False).tuning().race
    with pytest.raises(hsi_exp.UserError, match="race"):
        hsi_exp.make_method("crt", tune=group, tune__race="often")


def test_a_config_saved_before_there_were_races_does_not_race(tmp_path):
    values = yaml.safe_load(config("method=lnncrt").yaml())
    del values["tune"]["race"]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(values))
    assert Composer(tmp_path)([])["tune"]["race"] is False
    assert Composer(tmp_path)(parse(["tune.race=true"]))["tune"]["race"] is True


@pytest.mark.slow
def test_reports_and_mlflow_show_only_whole_scores(small_races, workdir):
    overrides = dict(text.split("=") for text in TINY) | {"tune": "holdout", "dataset.noise": 0.3}
    overrides = {key: yaml.safe_load(str(value)) for key, value in overrides.items()}
    part = {"figure": "search", "methods": {"lnncrt": {"classifier.search": LOCAL}}}
    plan = {"overrides": overrides | {"tune.validation": 0.6}, "parts": {"grid": part}}
    study = hsi_exp.run_study(plan, ONE_JOB, "output=out")
    assert sum("raced its grid, so only" in element.note for element in study.elements) >= 1
    assert not [title for title in study.tables if "importances" in title]
    (run,) = stored_runs("repeat")
    (path,) = workdir.glob(f"mlruns/**/{run.info.run_id}/**/trials.json")
    table = json.loads(path.read_text())
    rows = [dict(zip(table["columns"], row, strict=True)) for row in table["data"]]
    assert {row["score"] for row in rows if row["state"] == "pruned"} == {None}
    assert run.data.metrics["search_best"] == max(row["score"] or 0 for row in rows)
