"""Reports say when pixels differ, quote published methods, and test for significance."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import hsi_exp
from hsi_exp.config.compose import Composer
from hsi_exp.config.entries import Entry, Part, Study
from hsi_exp.config.overrides import parse
from hsi_exp.config.study_file import load_study
from hsi_exp.errors import UserError
from hsi_exp.evaluation.hits import Hits
from hsi_exp.evaluation.repeat import run_repeat
from hsi_exp.evaluation.result import Result
from hsi_exp.evaluation.statistics import friedman, mcnemar
from hsi_exp.reporting.content import report_elements
from hsi_exp.studies.layout import plan_study
from hsi_exp.studies.plan import Planner
from hsi_exp.studies.predictions import _is_shipped
from tests.helpers import ONE_JOB, TINY, config

SCENE = TINY[:5]


def scored(cell, right, seeds=(0, 1)):
    """The cell with invented results: `right` of each class's 100 pixels."""
    confusion = right * np.eye(4, dtype=int) + (100 - right) * np.eye(4, dtype=int)[::-1]
    results = {s: Result(s, confusion=confusion.tolist(), seconds={"total": 1}) for s in seeds}
    return replace(cell, results=results)


def tables_of(study, cells):
    return {e.title: e for e in report_elements(study, cells) if e.kind == "table"}


@pytest.fixture(scope="module")
def blocks():
    return Planner().cell(config(*SCENE, "method=crc", "split=blocks", "split.buffer=2"))


def run_of(cell, name, right, scene="a", seeds=(0, 1), data="0", **split):
    params = cell.params | {f"split.{key}": value for key, value in split.items()}
    return replace(
        scored(cell, right, seeds),
        key=repr((name, scene, seeds, data, split)),
        dataset=scene,
        method=name,
        title=name,
        split=f"3 % in blocks, buffer {params['split.buffer']}",
        params=params,
        tags=cell.tags | {"data_fingerprint": data},
    )


def report_of(*cells):
    entries = [Entry(c.dataset, "", c.method, key=c.key, seeds=list(c.results)) for c in cells]
    return tables_of(Study("", "", "", [Part("", "", entries)]), {c.key: c for c in cells})


@pytest.mark.parametrize(
    ("change", "cause", "remedy"),
    [
        ({"buffer": 12, "size": 12}, "split.buffer", "split.buffer=12"),
        ({"validation": 0.1}, "split.validation", "same split.validation"),
        ({"data": "1"}, "data", "same dataset"),
        ({"seeds": (1, 2)}, "seeds", "same seed"),
    ],
)
def test_different_pixels_are_named_wherever_methods_are_ranked(blocks, change, cause, remedy):
    runs = [run_of(blocks, name, 80, scene) for name in "AB" for scene in "abc"]
    runs += [run_of(blocks, "C", 90, "a", **change), *(run_of(blocks, "C", 90, s) for s in "bc")]
    tables = report_of(*runs)
    rows = tables["Not on the same pixels: a"].rows[1:]
    assert [(row[0], row[2]) for row in rows] == [(cause, "A; B"), (cause, "C")]
    assert remedy in rows[0][3] and "Not on the same pixels: b" not in tables
    assert not tables["Across the scenes: 3 % in blocks (on different pixels)"].printed.bold
    assert tables["Friedman's test: 3 % in blocks (on different pixels)"].rows[-1][0] == "No test"


def test_a_run_made_again_on_the_others_pixels_is_the_one_that_is_ranked(blocks):
    runs = [run_of(blocks, name, 80, scene) for name in "AB" for scene in "ab"]
    tables = report_of(*runs, run_of(blocks, "A", 99, buffer=1))
    assert not any("pixels" in title for title in tables)
    assert tables["Across the scenes: 3 % in blocks"].rows[1][:3] == ["A", "80.0", "80.0"]
    assert "too few methods" in tables["Friedman's test: 3 % in blocks"].rows[-1][1]


def test_friedman_matches_a_worked_example(blocks):
    # The rank sums are 5, 8 and 11, so chi-square is 210 / 4 - 48 = 4.5, and p is exp(-4.5 / 2).
    scores = {"A": [90, 90, 90, 80], "B": [80, 80, 70, 90], "C": [70, 70, 80, 70]}
    assert friedman(np.array(list(scores.values()))) == pytest.approx((4.5, np.exp(-2.25)))
    assert friedman(np.ones((3, 3))) == (0, 1)
    runs = [run_of(blocks, m, own[n], "abcd"[n]) for m, own in scores.items() for n in range(4)]
    rows = report_of(*runs)["Friedman's test: 3 % in blocks"].rows[1:]
    assert [row[1] for row in rows] == ["1.25", "2.00", "2.75", "4.50", "0.11"]


def test_mcnemar_matches_a_worked_example():
    first = np.repeat([True, True, False, False], [50, 9, 1, 7])
    second = np.repeat([True, False, True, False], [50, 9, 1, 7])
    test = mcnemar(first, second)
    assert (test.only_first, test.only_second, test.p) == (9, 1, pytest.approx(2 * 11 / 1024))
    assert mcnemar(first, first).p == 1


def test_hits_are_those_of_the_held_out_predictions_and_need_the_right_labels():
    cell = Planner().cell(config(*SCENE, "method=crc", "tune=none", "split=all", "maps=false"))
    outcome = run_repeat(cell.repeats[0])
    found, labels = (outcome.result, outcome.arrays, cell.class_ids), outcome.arrays["labels"]
    correct = Hits.of(*found, [labels[::2], labels]).correct
    assert (len(correct), correct.mean()) == (outcome.result.n_test, outcome.result.scores["oa"])
    assert Hits.of(*found, [labels % 4 + 1]) is None


@pytest.mark.slow
def test_a_report_builds_no_stored_target_but_ours():
    ours = {"_target_": config(*SCENE)["dataset"]["_target_"]}
    assert _is_shipped("dataset", ours)
    assert not _is_shipped("dataset", {"_target_": "mine.load"})
    assert not _is_shipped("dataset", ours | {"seed": {"_target_": "mine.load"}})


RIVAL = {"oa": 91.5, "kappa": 0.9, "classes": [1, 2, 3, 4]}
QUOTING = {
    "datasets": {"synthetic": {"dataset.classes": 4}},
    "methods": ["crc", "nsc"],
    "published": {"synthetic": {"nsc": {"oa": 70}, "Rival": RIVAL}},
}


@pytest.mark.parametrize(
    ("change", "overrides", "shown"),
    [
        ({}, ["methods=[crc]", "classifier.lam=3"], True),
        ({"parts": {"a": {"methods": ["crc"]}, "b": {}}}, ["parts=[a]"], True),
        ({}, ["split.fraction=0.2"], False),
        ({}, ["dataset.noise=0.2"], False),
        ({"settings": {"more": {"split.fraction": 0.2}}}, [], False),
        ({"sweep": {"split.fraction": [0.1, 0.2]}}, [], False),
    ],
)
def test_a_method_that_is_only_published_has_a_row_on_the_papers_split(change, overrides, shown):
    study = load_study(QUOTING | change, parse(overrides))
    cells = {cell.key: scored(cell, 80, [0]) for cell in plan_study(study, Composer())}
    rows = [row for table in tables_of(study, cells).values() for row in table.rows]
    quoted = [list(filter(None, row)) for row in rows if row[0].endswith("(published)")]
    assert quoted == [["Rival (published)", "91.50", "0.9000"]] * shown
    assert (["Class", "CRC", "Rival (published)"] in rows) == shown


def test_a_published_figure_must_be_a_number():
    with pytest.raises(UserError, match="published oa of Rival must be a number"):
        load_study(QUOTING | {"published": {"synthetic": {"Rival": {"oa": "91 %"}}}})


@pytest.mark.slow
def test_mcnemar_and_published_rows_outlive_the_command_and_the_predictions_format(cli):
    scene = hsi_exp.load_scene("synthetic", classes=4, noise=0.6)
    np.save("train.npy", hsi_exp.make_split("per_class", count=5).masks(scene)[0])
    plan = QUOTING | {"baseline": "nsc", "seed": 3}
    plan["overrides"] = {"split": "masks", "split.train": "train.npy", "dataset.noise": 0.6}
    study = hsi_exp.run_study(plan, ONE_JOB, "tune=none", "maps=false")
    stored = {}
    for path in Path("mlruns").rglob("predictions.npz"):
        with np.load(path) as archive:
            stored[path] = dict(archive)
    first, second = ((a["predicted"] == scene.labels)[a["test"]] for a in stored.values())
    few, many = sorted([np.sum(first & ~second), np.sum(second & ~first)])
    _, seed, *counts, p, _ = study.tables["McNemar's test: synthetic, fixed masks"].iloc[0]
    assert seed == "3" and sorted(map(int, counts)) == [few, many] and few > 0
    assert float(p) == pytest.approx(2 * binom.cdf(few, few + many, 0.5), rel=0.06)
    expected = (study.output / "tables.md").read_text("utf-8")
    for name in ("report.html", "tables.csv", "tables.tex"):
        text = (study.output / name).read_text("utf-8")
        assert "Rival (published)" in text and "McNemar" in text

    def rebuilt():
        cli("report", "study", "output=again")
        return Path("again/tables.md").read_text("utf-8")

    Path("train.npy").rename("away.npy")
    assert rebuilt() == expected
    for path, arrays in stored.items():
        del arrays["labels"]
        np.savez(path, **arrays | {"format_version": 1})
    assert "not tested" in rebuilt()
    Path("away.npy").rename("train.npy")
    assert rebuilt() == expected
    path.unlink()
    assert "not tested" in rebuilt()
