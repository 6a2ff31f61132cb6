from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from hsi_exp import UserError, load_scene, make_split
from tests.writers import box, gdal, stripes, table, vector

ROWS, COLUMNS = np.indices((120, 120))
CUBE = np.random.default_rng(0).random((120, 120, 2)) + 1
#: A background that is one region, with small squares of a second class in it.
COVER = 1 + ((ROWS % 10 < 4) & (COLUMNS % 10 < 4))


def drawn(labels, **options):
    return make_split("all").split(load_scene(CUBE, labels, **options), 0)


def held_out_distance(split):
    distances = [ndimage.distance_transform_edt(~fold.train)[fold.test] for fold in split.folds]
    return np.median(np.concatenate(distances))


def described(scene):
    return make_split("all").for_windows(scene, 0).describe().split(" over ")[1]


def test_folds_lie_as_far_from_the_training_pixels_as_the_map_does():
    scattered = np.random.default_rng(0).random(COVER.shape) < 0.03
    # Even single points lie further from each other than the map lies from them.
    assert "blocks of 1 x 1 pixels" in drawn(COVER * scattered).notes[0]
    near, far = (drawn(COVER * given) for given in (ROWS % 4 < 3, ROWS < 60))
    assert held_out_distance(near) <= 2 and held_out_distance(far) >= 4


@pytest.mark.parametrize("given", [ROWS < 60, ROWS >= 0])
def test_large_regions_are_cut_small_ones_stay_whole_and_tuning_holds_out_the_same(given):
    split = drawn(COVER * given)
    squares = ndimage.label((COVER == 2) & given)[0]
    assert (sum(fold.test for fold in split.folds) == given).all()
    assert 15 <= split.groups.max() <= 40
    for fold in split.folds:
        assert set(COVER[fold.test]) == {1, 2} and fold.groups is split.groups
        assert set(squares[fold.train]) & set(squares[fold.test]) == {0}
        assert not set(split.groups[fold.train]) & set(split.groups[fold.test])
    notes = " ".join(split.notes)
    assert "flatter any cross-validation" in notes and "probability sample" in notes
    assert "in the field that they were trained on: Class 1." in notes


def test_a_given_size_is_kept():
    assert make_split("all", size=40).split(load_scene(CUBE, COVER), 0).groups.max() == 9


def test_a_class_in_one_block_is_trained_and_named():
    labels = COVER * (ROWS < 60)
    labels[5:7, 5:7] = 3
    split = drawn(labels)
    assert split.train[labels == 3].all()
    assert any("leaves out 4 of 7,200 labels" in n and "Class 3" in n for n in split.notes)


def test_a_users_groups_stay_whole_however_large():
    groups = 1 + COLUMNS // 40
    split = drawn(COVER, groups=groups)
    assert sorted(np.unique(groups[fold.test]).tolist() for fold in split.folds) == [[1], [2], [3]]
    assert described(load_scene(CUBE, COVER, groups=groups)) == "groups"
    with pytest.raises(UserError, match="nothing to score"):
        drawn(COVER, groups=COVER)


def test_large_polygons_are_cut_unless_they_are_the_users_groups():
    boxes = [box(10 * n, top, 10 * n + 10, top + 12) for n in range(3) for top in (0, 12)]
    files = gdal("x.tif", stripes()[0]), vector("y.shp", boxes, label=list("aabbcc"))
    scene = load_scene(*files)
    assert described(scene) == "spatial blocks"
    assert make_split("all").split(scene, 0).groups.max() >= 15
    assert described(load_scene(*files, groups=scene.groups)) == "groups"
    assert described(replace(scene, groups=None)) == "spatial blocks"


def test_a_table_holds_out_its_groups_or_else_its_rows():
    rows = np.arange(24)
    path = table("t.csv", a=rows / 7, b=rows / 3, label=rows % 2, orchard=rows // 6)
    for groups, unit, folds in ((None, "rows", 5), ("orchard", "groups", 4)):
        scene = load_scene(path, groups=groups)
        assert (described(scene), len(make_split("all").split(scene, 0).folds)) == (unit, folds)


def test_a_handful_of_points_is_enough():
    labels = np.zeros_like(COVER)
    labels[[3, 50, 90, 110], [3, 70, 20, 100]] = 1, 1, 2, 2
    assert sum(fold.test.sum() for fold in drawn(labels).folds) == 4
