import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.measure import label
from sklearn.metrics import adjusted_rand_score

from hsi_exp.features.ers import entropy_rate_superpixels
from hsi_exp.features.segmentation import base_count, segment
from hsi_exp.features.superpixels import SuperpixelFeatures
from tests.helpers import all_views, image_of
from tests.literal import superpixels as literal


def ers(grey, count):
    return entropy_rate_superpixels(grey, np.ones(grey.shape[:2], bool), count)


@pytest.mark.parametrize("count", [2, 6])
def test_ers_equals_the_exhaustive_greedy_search(random, count):
    grey = random.random((6, 7)) * 15
    assert adjusted_rand_score(ers(grey, count).ravel(), literal.ers(grey, count).ravel()) == 1


@given(st.integers(1, 12), st.integers(1, 12), st.integers(1, 150), st.sampled_from([0, 9, 255]))
def test_ers_gives_exactly_k_connected_regions(height, width, count, contrast):
    grey = np.random.default_rng(count).integers(0, 2, (height, width)) * contrast
    regions, expected = ers(grey, count), min(count, height * width)
    assert len(np.unique(regions)) == regions.max() + 1 == expected
    assert label(regions + 1, connectivity=2).max() == expected


@pytest.mark.parametrize("count", [100, 400, 1400])
def test_ers_agrees_with_its_authors_program(real_data, count):
    reference = np.load(real_data / "ers_reference.npz")
    found = ers(reference["image"], count)
    assert adjusted_rand_score(found.ravel(), reference[f"labels_{count}"].ravel()) >= 0.95


@pytest.mark.parametrize("segmenter", ["ers", "slic"])
@pytest.mark.parametrize(
    "descriptor", ["mean_std", "adjacent", "mean_and_neighbors", "kernel_mean"]
)
def test_descriptors_follow_their_equations(pines, random, descriptor, segmenter):
    cube, valid = pines.cube[:18, :14, ::10] / 9604, random.random((18, 14)) > 0.05
    image = image_of(np.where(valid[:, :, None], cube, 1e6), valid)
    settings = {"sigma_d": 0.3, "sigma_r": 0.2, "widths": "absolute", "segmenter": segmenter}
    features = SuperpixelFeatures(scaling="none", descriptor=descriptor, superpixels=12, **settings)
    found = all_views(features, image).matrix()
    regions = segment(image, features.guides_[0], segmenter, 12)
    assert (regions[~valid] == -1).all()
    alone = descriptor == "mean_and_neighbors"
    means, weights = literal.adjacent_weights(cube, regions, 0.3, 0.2, with_itself=not alone)
    expected = np.hstack([means, weights @ means]) if alone else weights @ means
    if descriptor == "mean_std":
        expected = np.hstack([means, [cube[regions == i].std(axis=0) for i in range(len(means))]])
    np.testing.assert_allclose(found, expected[regions[valid]], atol=1e-8)


def test_narrow_weights_do_not_underflow(small_scene):
    features = SuperpixelFeatures(descriptor="mean_and_neighbors", superpixels=9, sigma_r=1e-6)
    assert np.isfinite(all_views(features, small_scene.image).matrix()).all()


def test_scales_double_and_have_one_row_for_each_superpixel(small_scene):
    views = all_views(SuperpixelFeatures(superpixels=5, scales=3), small_scene.image)
    assert [len(views.named[name].table) for name in views.spatial] == [5, 10, 20]


def test_superpixels_keep_their_size_on_a_larger_image(small_scene):
    features = SuperpixelFeatures(superpixels=5).fit(small_scene.image)
    larger = image_of(np.tile(small_scene.cube, (2, 2, 1)))
    views = features.transform(larger, np.flatnonzero(larger.valid))
    assert len(views.named[views.spatial[0]].table) == 20


def test_the_base_count_is_the_papers_on_its_scenes():
    assert (base_count(145 * 145), base_count(610 * 340)) == (100, 200)
