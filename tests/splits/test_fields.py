import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from sklearn import metrics

from hsi_exp import UserError, load_scene, make_split
from hsi_exp.config.overrides import parse
from hsi_exp.config.study_file import load_study
from hsi_exp.tuning.folds import spatial_folds
from tests.helpers import TINY, run_once
from tests.writers import box, gdal, stripes, table, vector

CUBE, LABELS = stripes()


@given(seed=st.integers(0, 99), mixed=st.booleans())
def test_no_field_is_on_both_sides_of_a_split_or_a_fold(pines, seed, mixed):
    squares = (np.arange(145) // 30)[:, None] * 5 + np.arange(145) // 30
    scene = load_scene(pines.cube[:, :, :2], pines.labels, groups=squares) if mixed else pines
    split = make_split("fields", count=8).split(scene, seed)
    assert len(np.unique(scene.labels[split.train])) == 16 and split.test.any()
    if mixed:
        assert not set(squares[split.train]) & set(squares[split.test])
    for class_id in scene.class_ids if not mixed else ():
        regions = ndimage.label(scene.labels == class_id, np.ones((3, 3)))[0]
        assert set(regions[split.train]) & set(regions[split.test]) <= {0}
    groups = split.groups[split.train]
    for train, held in spatial_folds(
        scene.labels[split.train], np.argwhere(split.train), groups, 0, 5, seed
    ):
        assert not set(groups[train]) & set(groups[held])


def test_it_names_the_classes_that_it_serves_badly(pines):
    notes = " ".join(make_split("fields").split(pines, 0).notes)
    assert "one field, so they are trained and not tested: Class 1, Class 4," in notes
    assert "split=blocks would suit them better" in notes
    with pytest.raises(UserError, match="Every class is a single field"):
        make_split("fields").split(load_scene(CUBE, LABELS), 0)


def test_touching_polygons_and_a_tables_groups_are_fields():
    boxes = [box(10 * n, top, 10 * n + 10, top + 12) for n in range(3) for top in (0, 12)]
    scene = load_scene(gdal("x.tif", CUBE), vector("y.shp", boxes, label=list("aabbcc")))
    train, test = make_split("fields").masks(scene)
    assert (
        test.sum() == 360
        and not (train.any(axis=0) & test[:12].any(axis=0) & train[:12].any(axis=0)).any()
    )
    columns = {"a": CUBE[:, 15, 0], "b": CUBE[:, 15, 1], "label": np.arange(24) % 2}
    path = table("t.csv", **columns, orchard=np.arange(24) // 6)
    rows = load_scene(path, groups="orchard")
    train, test = make_split("fields").masks(rows)
    assert rows.cube.shape[2] == 2 and test.reshape(4, 6).sum(axis=1).tolist().count(6) == 2
    with pytest.raises(UserError, match=r"dataset\.groups"):
        make_split("fields").masks(load_scene(path))


def test_blocks_draw_the_pixels_that_they_always_have(pines):
    split = make_split("blocks").split(pines, 0)
    assert (np.flatnonzero(split.train).sum(), np.flatnonzero(split.test).sum()) == (
        2515852,
        30631654,
    )


def test_runs_report_unseen_fields_and_each_classs_scores(pines):
    outcome = run_once("method=position", "split=blocks")
    result, predicted, test = outcome.result, outcome.arrays["predicted"], outcome.arrays["test"]
    unseen = test & ~np.isin(pines.fields, pines.fields[outcome.arrays["train"]])
    assert result.unseen_share == unseen.sum() / test.sum()
    assert result.unseen_oa == np.mean((predicted == pines.labels)[unseen]) < result.scores["oa"]
    truth, tested = pines.labels[test], np.unique(pines.labels[test])
    f1 = metrics.f1_score(truth, predicted[test], labels=tested, average="macro")
    assert (
        result.scores["macro_f1"] == pytest.approx(f1) and result.tested_classes == len(tested) < 16
    )
    precision = metrics.precision_score(
        truth, predicted[test], labels=tested, average=None, zero_division=np.nan
    )
    np.testing.assert_allclose(result.by_class["precision"][tested - 1], precision)


def test_all_trains_on_every_label_and_scores_only_held_out_pixels(pines):
    outcome = run_once("method=position", "split=all")
    result, arrays = outcome.result, outcome.arrays
    assert (arrays["train"] == pines.labelled).all() and not arrays["test"].any()
    assert (arrays["predicted"] == pines.labels)[pines.labelled].all()
    scored = arrays["held_out"] > 0
    assert result.scores["oa"] == pytest.approx(
        np.mean((arrays["held_out"] == pines.labels)[scored])
    )
    assert result.n_test == scored.sum() and result.scores["oa"] < 0.7


def test_all_tunes_each_fold_without_its_labels(small_scene):
    split = make_split("all", searched=9).split(small_scene, 0)
    for fold in split.folds:
        assert not (fold.train & fold.test).any() and not (fold.searched & ~fold.train).any()
    assert run_once(*TINY[:5], "method=kcrt", "split=all", "split.searched=9").result.tuned


REAL = {
    "pavia_crop": ((140, 80, 103), 2928),
    "potsdam": ((192, 160, 218), 5672),
    "jasper_ridge": ((100, 100, 198), 10_000),
    "slovenia": ((101, 100, 39), 9945),
    "north_carolina": ((443, 489, 6), 1911),
}


@pytest.mark.parametrize("name", REAL)
@pytest.mark.slow
def test_the_catalogs_real_scenes(real_data, name):
    scene = load_scene(name, folder=real_data / "scenes")
    assert (scene.cube.shape, scene.labelled.sum(), scene.as_published) == (*REAL[name], True)
    assert "Class" not in "".join(scene.class_names.values())
    assert ("derived from its image" in scene.caveat) == (name == "jasper_ridge")


def scenes_with_fields(*words):
    entries = load_study("benchmark", parse(list(words))).entries
    chosen = (entry.overrides for entry in entries if entry.split == "fields")
    return {o.value for overrides in chosen for o in overrides if o.key == "dataset"}


def test_the_benchmark_skips_scenes_without_fields_unless_both_are_named():
    usual = {"indian_pines", "pavia_crop", "north_carolina"}
    assert scenes_with_fields() == scenes_with_fields("splits=[fields]", "methods=[rf]") == usual
    assert scenes_with_fields("datasets=[slovenia,salinas]") == {"salinas"}
    assert scenes_with_fields("datasets=[slovenia]", "splits=[fields]") == {"slovenia"}


@pytest.mark.parametrize(
    ("skip", "message"),
    [
        ({"field": "ksc"}, "split in skip"),
        ({"fields": ["kcs"]}, "dataset in skip"),
        ({"fields": "ksc"}, "nothing to run"),
    ],
)
def test_a_mistaken_skip_is_refused(skip, message):
    with pytest.raises(UserError, match=message):
        load_study({"datasets": ["ksc"], "methods": ["rf"], "splits": ["fields"], "skip": skip})
