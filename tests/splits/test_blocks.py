from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from hsi_exp import UserError
from hsi_exp.datasets.synthetic import synthetic_scene
from hsi_exp.splits.blocks import BlockSplit
from hsi_exp.tuning.folds import spatial_folds
from tests.helpers import run_once


def gap(first, second):
    return cdist(first, second, "chebyshev").min()


@settings(max_examples=15)
@given(st.integers(0, 12), st.integers(0, 1000))
def test_test_pixels_and_folds_keep_their_distance(pines, buffer, seed):
    split = BlockSplit(buffer=buffer).split(pines, seed)
    places, labels = np.argwhere(split.train), pines.labels[split.train]
    assert gap(places, np.argwhere(split.test)) > buffer
    assert set(labels) == set(pines.class_ids)
    folds = spatial_folds(labels, places, split.groups[split.train], buffer, 5, seed)
    assert len(folds) == 5
    assert all(gap(places[train], places[held]) > buffer for train, held in folds)


def test_classes_that_cannot_be_on_both_sides_are_named(pines):
    split = BlockSplit().split(pines, 0)
    untested = set(pines.class_ids) - set(pines.labels[split.test])
    assert 9 in untested
    assert len(untested) <= 3
    assert (
        f"No test pixels for: {', '.join(f'Class {c}' for c in sorted(untested))}." in split.notes
    )


def test_a_buffer_that_leaves_nothing_is_refused(small_scene):
    with pytest.raises(UserError, match=r"Lower split\.buffer"):
        BlockSplit(buffer=40).split(small_scene, 0)


@pytest.mark.slow
def test_on_pure_noise_only_a_random_split_rewards_a_window_method(random):
    fields = random.permutation(np.arange(36) % 4 + 1).reshape(6, 6)
    scene = synthetic_scene(96, 96, 30, 4)
    noise = random.normal(5, 1, scene.cube.shape)
    scene = replace(scene, cube=noise, labels=np.kron(fields, np.ones((16, 16), int)))

    def scores(split):
        overrides = ("dataset=synthetic", "method=kcrt_ck", "features.window=9", "tune=none", split)
        results = [run_once(*overrides, scene=scene, seed=seed).result for seed in range(4)]
        return np.mean([r.scores["aa"] for r in results]), np.mean(
            [r.train_overlap for r in results]
        )

    (leaky, overlap), (honest, no_overlap) = scores("split=fraction"), scores("split=blocks")
    assert leaky > 0.55
    assert honest == pytest.approx(0.25, abs=0.06)
    assert (overlap > 0.85, no_overlap) == (True, 0)


def test_position_alone_scores_over_ninety_on_the_usual_split():
    assert run_once("method=position", seed=100).result.scores["oa"] > 0.9
