from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from hsi_exp import UserError
from hsi_exp.datasets.synthetic import synthetic_scene
from hsi_exp.loading.assembling import assemble
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.labels import LabelMap
from hsi_exp.splits.fraction import FractionSplit
from hsi_exp.splits.per_class import PerClassSplit


def scene_of(labels):
    labels = np.atleast_2d(labels).astype(np.int64)
    return assemble(Raster.of_array(Path("map"), np.ones(labels.shape)), LabelMap(labels))


def counts(scene, mask):
    return [int(np.sum(scene.labels[mask] == class_id)) for class_id in scene.class_ids]


@given(
    st.lists(st.integers(1, 40), min_size=1, max_size=5),
    st.sampled_from([FractionSplit(fraction=0.3, validation=0.2), PerClassSplit(count=7)]),
    st.integers(0, 1000),
)
def test_each_labelled_pixel_is_on_exactly_one_side(sizes, splitter, seed):
    scene = scene_of(np.repeat(np.arange(len(sizes) + 2), [3, 9, *sizes]))
    split = splitter.split(scene, seed)
    sides = split.train.astype(int) + split.test + split.validation
    np.testing.assert_array_equal(sides, scene.labelled)
    assert min(counts(scene, split.train)) >= 1


def test_a_split_depends_on_the_seed_and_not_on_the_spectra(small_scene):
    splitter, other = PerClassSplit(count=5), replace(small_scene, cube=small_scene.cube * 2)
    assert (splitter.split(small_scene, 1).train == splitter.split(other, 1).train).all()
    assert (splitter.split(small_scene, 1).train != splitter.split(small_scene, 2).train).any()


def test_fractions_are_exact():
    scene = scene_of(np.repeat([1, 2], [100, 50]))
    assert counts(scene, FractionSplit(fraction=0.07).split(scene, 0).train) == [7, 4]
    nearest = FractionSplit(fraction=0.05, rounding="round")
    assert counts(scene, nearest.split(scene, 0).train) == [5, 3]


def test_a_small_class_gives_half_and_says_so(pines):
    split = PerClassSplit(count=60).split(pines, 0)
    assert counts(pines, split.train)[6:9] == [14, 60, 10]
    assert any("has 20 pixels: training on half (10), not 60" in note for note in split.notes)


def test_one_class_is_refused():
    with pytest.raises(UserError, match="at least two"):
        FractionSplit().split(scene_of([0, 1, 1, 1]), 0)


def test_pavia_splits_have_the_papers_sizes(real_data):
    scene = scene_of(scipy.io.loadmat(real_data / "labels/PaviaU_gt.mat")["paviaU_gt"])
    for count, tested in ((60, 42_236), (30, 42_506)):
        assert PerClassSplit(count=count).split(scene, 0).test.sum() == tested
    split = FractionSplit(fraction=0.1, rounding="round", validation=0.2).split(scene, 0)
    assert counts(scene, split.train) == [663, 1865, 210, 306, 135, 503, 133, 368, 95]
    assert counts(scene, split.validation) == [1326, 3730, 420, 613, 269, 1006, 266, 736, 189]
    assert split.test.sum() == 29_943


def test_the_built_in_scenes(pines):
    assert (pines.cube.shape, pines.labelled.sum()) == ((145, 145, 200), 10_249)
    assert pines.wavelengths.shape == (200,)
    first, same, other = (synthetic_scene(7, 9, 3, 2, seed=seed) for seed in (1, 1, 2))
    assert first.cube.shape == (7, 9, 3)
    assert first.fingerprint == same.fingerprint != other.fingerprint
