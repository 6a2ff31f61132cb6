import numpy as np
import pytest

from hsi_exp.features.filters import FilteredSpectra
from tests.helpers import all_views, image_of
from tests.literal.filters import window_filter


def filtered(cube, valid=None, scaling="none", **settings):
    return all_views(FilteredSpectra(scaling=scaling, **settings), image_of(cube, valid)).matrix()


@pytest.mark.parametrize("window", [1, 3, 9, 21])
@pytest.mark.parametrize("kind", ["mean", "weighted"])
def test_filters_follow_the_equations_to_the_corners(pines, kind, window):
    cube = pines.cube[:9, :7]
    amplitude = cube / cube.sum(axis=2, keepdims=True)
    found = filtered(cube, scaling="amplitude", filter=kind, window=window)
    np.testing.assert_allclose(found, window_filter(amplitude, window, kind == "weighted"))


def test_negative_correlations_count_by_their_size(random):
    cube = random.normal(size=(6, 5, 7))
    found = filtered(cube, filter="weighted", window=3)
    np.testing.assert_allclose(found, window_filter(cube, 3, True), atol=1e-12)


@pytest.mark.parametrize("kind", ["mean", "weighted"])
def test_invalid_pixels_add_nothing(random, kind):
    cube, valid = random.random((8, 8, 5)), random.random((8, 8)) > 0.3
    expected = window_filter(cube, 5, kind == "weighted", np.flatnonzero(valid), valid)
    cube[~valid] = 1e9
    np.testing.assert_allclose(filtered(cube, valid, filter=kind, window=5), expected)


def test_some_pixels_get_what_they_get_in_the_whole_image(random):
    image = image_of(random.random((20, 9, 4)))
    features = FilteredSpectra(filter="weighted", window=7)
    whole = all_views(features, image).matrix()
    for pixels in ([0], [179], [100, 93], [30, 150]):
        part = features.transform(image, np.array(pixels)).matrix()
        np.testing.assert_array_equal(part, whole[pixels])


@pytest.mark.parametrize("constant", [0.0, 0.1, 7.0])
def test_a_constant_spectrum_keeps_itself_and_adds_nothing(random, constant):
    cube = random.random((3, 3, 7))
    cube[1, 1] = constant
    found = filtered(cube, filter="weighted", window=3)
    np.testing.assert_allclose(found[4], constant)
    others = np.arange(9) != 4
    without = filtered(cube, others.reshape(3, 3), filter="weighted", window=3)
    np.testing.assert_allclose(found[others], without)


def test_scalings_do_not_overflow_or_divide_by_zero():
    cube = np.array([[[32767, -32768, 5], [0, 0, 0]]], np.int16)
    np.testing.assert_allclose(filtered(cube, scaling="max"), cube[0] / 32768)
    np.testing.assert_allclose(filtered(cube, scaling="amplitude"), cube[0] / 65540)
