from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.manifold import TSNE
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError
from hsi_exp.features.adapters import as_features
from hsi_exp.features.base import Features
from hsi_exp.features.views import View, Views
from hsi_exp.tuning.method import Method


def smooth(cube, sigma=1):
    return ndimage.gaussian_filter(cube, (sigma, sigma, 0))


def keyword_only(cube, *, sigma=1):
    return smooth(cube, sigma)


def no_default(cube, sigma):
    return smooth(cube, sigma)


class Smoother:
    def __call__(self, cube, sigma=1):
        return smooth(cube, sigma)


@pytest.fixture
def image():
    cube = np.random.default_rng(0).integers(1, 900, (12, 14, 5), np.uint16)
    return Image(cube, np.ones((12, 14), bool))


def matrix(features, image):
    return as_features(features).fit(image).transform(image, np.flatnonzero(image.valid)).matrix()


def at(features, **values):
    method = Method(features, KNeighborsClassifier())
    return method.at({f"features.{name}": value for name, value in values.items()})


@pytest.mark.parametrize(
    "function",
    [
        smooth,
        keyword_only,
        no_default,
        partial(smooth, sigma=5),
        lambda cube, sigma=1: smooth(cube, sigma),
        Smoother(),
    ],
)
def test_a_function_gets_its_parameter_and_a_cube_of_floats(function, image):
    method = at(function, sigma=2)
    assert method.parameters()["features.sigma"] == 2
    assert clone(method.features).get_params() == {"sigma": 2}
    expected = smooth(image.cube.astype(float), 2).reshape(-1, 5)
    np.testing.assert_array_equal(matrix(clone(method.features), image), expected)


def test_a_function_may_return_one_map(image):
    found = matrix(lambda cube: cube[..., 0] > 400, image)
    np.testing.assert_array_equal(found, image.cube[..., :1].reshape(-1, 1) > 400)


def test_a_function_cannot_change_the_scene(image):
    def vandal(cube):
        cube *= 2
        return cube

    image = Image(image.cube.astype(float), image.valid)
    before = image.cube.copy()
    np.testing.assert_array_equal(matrix(vandal, image), 2 * before.reshape(-1, 5))
    np.testing.assert_array_equal(image.cube, before)


def test_invalid_pixels_do_not_darken_their_neighbours():
    valid = np.ones((9, 9), bool)
    valid[3:6, 3:6] = False
    image = Image(np.where(valid[..., None], np.full((9, 9, 2), 7.0), 0), valid)
    np.testing.assert_allclose(matrix(smooth, image), 7)


def test_the_output_is_kept_for_one_fit_on_one_image(image):
    calls = []

    def counted(cube, gain=1):
        calls.append(gain)
        return cube * gain

    features, first = as_features(counted).fit(image), np.arange(3)
    for start in range(4):
        features.transform(image, first + start)
    assert calls == [1]
    other = Image(image.cube + 1, image.valid)
    np.testing.assert_array_equal(features.transform(other, first).matrix(), other.spectra(first))
    features.set_params(gain=2).transform(image, first)
    features.fit(image).transform(image, first)
    clone(features).transform(image, first)
    assert calls == [1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (lambda cube: cube[1:], r"shape \(11, 14, 5\)"),
        (lambda cube: cube.reshape(-1, 5), r"must have the shape \(12, 14, features\)"),
        (lambda cube: None, "returned NoneType"),
        (lambda cube: (cube, cube), "returned tuple"),
        (lambda cube: cube * 1j, "complex128"),
        (lambda cube: cube * np.nan, "NaN or infinity for 168 valid pixels"),
        (lambda cube: np.ma.masked_greater(cube, 400), "NaN"),
        (lambda: 1, "cube as its first argument"),
        (no_default, "needs a value for sigma"),
        (PCA, "class PCA itself"),
        ("pca", "of type str"),
        (TSNE(), "no transform"),
        (make_pipeline(StandardScaler(), SelectKBest(k=2)), "needs labels"),
        (LinearDiscriminantAnalysis(), "LinearDiscriminantAnalysis needs labels"),
    ],
)
def test_unsuitable_features_are_refused(features, message, image):
    with pytest.raises(UserError, match=message):
        matrix(features, image)


def test_a_table_is_not_smoothed_along_its_rows(image):
    table = Image(image.cube.reshape(-1, 1, 5), image.valid.reshape(-1, 1), has_positions=False)
    np.testing.assert_array_equal(matrix(np.sqrt, table), np.sqrt(table.spectra(np.arange(168))))
    with pytest.raises(UserError, match="order of the rows"):
        matrix(smooth, table)


def test_a_transformer_is_fitted_on_the_valid_spectra(image):
    image.valid[:4] = False
    given = make_pipeline(StandardScaler(), PCA(4))
    method = at(given, pca__n_components=2).seeded(5)
    assert method.parameters()["features.pca__random_state"] == 5
    expected = make_pipeline(StandardScaler(), PCA(2)).fit_transform(image.cube[image.valid])
    np.testing.assert_allclose(matrix(method.features, image), expected, atol=1e-9)
    assert given[-1].n_components == 4
    assert not hasattr(given[-1], "components_")


class WithoutSuper(Features):
    def __init__(self, sigma=1.0):
        self.sigma = sigma
        self.derived = (sigma, sigma, 0)

    def transform(self, image, pixels):
        cube = ndimage.gaussian_filter(self.spectral_.picture(image), self.derived)
        return Views({"spectra": View.per_pixel(cube.reshape(image.valid.size, -1)[pixels])})


class WithSuper(WithoutSuper):
    def __init__(self, sigma=1.0):
        Features.__init__(self, scaling="max")
        super().__init__(sigma)


class WithOptions(Features):
    def __init__(self, sigma=1.0, **options):
        super().__init__(**options)
        self.sigma, self.derived, self.radius = sigma, (sigma, sigma, 0), int(4 * sigma + 0.5)

    transform = WithoutSuper.transform


@pytest.mark.parametrize("kind", [WithoutSuper, WithSuper, WithOptions])
def test_a_subclass_with_its_own_constructor_is_fitted_as_given(kind, image):
    expected = smooth(image.cube / image.cube.max(), 7).reshape(-1, 5)
    given = at(clone(kind(sigma=7))).bound(None).seeded(0)
    for method in (given, at(kind(), sigma=7), at(kind().set_params(sigma=7))):
        assert method.parameters()["features.sigma"] == 7
        assert "sigma=7" in repr(method.features)
        np.testing.assert_allclose(matrix(method.features, image), expected)


def test_options_that_a_constructor_passes_on_are_parameters():
    features = at(WithOptions(2, scaling="unit"), reduction="pca").features
    assert (features.sigma, features.scaling, features.reduction) == (2, "unit", "pca")
    assert features.known_radius == 8


def test_a_constructor_that_drops_an_argument_is_refused():
    class Forgetful(Features):
        sigma = 1

        def __init__(self, sigma=1):
            self.width = sigma

    with pytest.raises(UserError, match=r"add self\.sigma = sigma"):
        at(Forgetful(7))


def test_a_constructor_may_convert_an_argument_but_not_change_it():
    class Scaled(Features):
        def __init__(self, sigma=1, gain=1):
            self.sigma, self.gain = float(sigma * gain), gain

    assert at(Scaled(), sigma=7).features.sigma == 7
    with pytest.raises(UserError, match="changes its argument sigma"):
        at(Scaled(7, gain=2))


@pytest.mark.parametrize("features", [smooth, PCA(), WithoutSuper()])
def test_an_unknown_parameter_is_named(features):
    with pytest.raises(UserError, match="parameter 'sigmma'"):
        at(features, sigmma=1)
