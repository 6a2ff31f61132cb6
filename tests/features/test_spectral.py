import numpy as np
import pytest
import scipy.linalg
from sklearn.decomposition import PCA

from hsi_exp.features.random_patches import RandomPatchFeatures
from hsi_exp.features.spectral import REDUCTIONS, SCALINGS, fit_spectral_map
from tests.helpers import all_views, image_of
from tests.literal.filters import padded


@pytest.fixture
def cube(pines):
    return pines.cube[:20, :15, ::12].astype(float)


def test_pca_equals_scikit_learns(cube):
    found = fit_spectral_map(image_of(cube), "none", "pca", 4).picture(image_of(cube))
    np.testing.assert_allclose(found.reshape(-1, 4), PCA(4).fit_transform(cube.reshape(300, -1)))


def test_mnf_solves_the_generalised_eigenproblem_with_fixed_signs(cube):
    bands = cube.shape[2]
    steps = np.vstack([np.diff(cube, axis=axis).reshape(-1, bands) for axis in (0, 1)])
    spectra = cube.reshape(-1, bands)
    _, axes = scipy.linalg.eigh(np.cov(spectra.T, bias=True), np.cov(steps.T, bias=True) / 2)
    axes = np.array([axis * np.sign(max(axis, key=abs)) for axis in axes.T[::-1][:5]]).T
    found = fit_spectral_map(image_of(cube), "none", "mnf", 5)(spectra)
    np.testing.assert_allclose(found, (spectra - spectra.mean(axis=0)) @ axes, atol=1e-3)


def test_whitening_gives_equal_variances_that_sum_to_one(cube):
    found = fit_spectral_map(image_of(cube), "max", "mnf", 5, whiten=True).picture(image_of(cube))
    np.testing.assert_allclose(found.var(axis=(0, 1)), 0.2)


def test_scalings_follow_their_definitions(cube):
    X = cube.reshape(300, -1)
    low, high = np.quantile(X, [0.001, 0.999])
    expected = {
        "standard": (X - X.mean(axis=0)) / X.std(axis=0),
        "unit": X / np.linalg.norm(X, axis=1, keepdims=True),
        "minmax": (X - X.min()) / np.ptp(X),
        "band_range": 2 * (X - X.min(axis=0)) / np.ptp(X, axis=0) - 1,
        "clipped": (X.clip(low, high) - low) / (high - low),
    }
    for scaling, scaled in expected.items():
        np.testing.assert_allclose(fit_spectral_map(image_of(cube), scaling)(X), scaled, atol=1e-10)


@pytest.mark.parametrize("reduction", REDUCTIONS)
@pytest.mark.parametrize("scaling", SCALINGS)
def test_invalid_pixels_and_dull_bands_disturb_no_statistic(cube, scaling, reduction):
    cube[:, :, 0], cube[:, :, 1], cube[3, 3] = 7, cube[:, :, 2], 0
    wider = np.concatenate([cube, np.full((20, 3, cube.shape[2]), -9999)], axis=1)
    images = image_of(cube), image_of(wider, wider[:, :, 0] != -9999)
    clean, found = (fit_spectral_map(i, scaling, reduction, 30, True)(cube[3]) for i in images)
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found[:, :5], clean[:, :5], atol=1e-6)


def test_random_patch_maps_follow_their_description_to_the_corners(cube):
    features = RandomPatchFeatures(layers=2, patches=5, window=5, random_state=0)
    found = all_views(features, image_of(cube)).matrix()
    source, maps = cube, []
    for layer in features.layers_:
        scores = PCA(3).fit_transform(source.reshape(300, -1))
        wide = padded((scores / scores.std(axis=0) / np.sqrt(3)).reshape(20, 15, 3), 2)
        windows = np.array([wide[y : y + 5, x : x + 5].ravel() for y, x in np.ndindex(20, 15)])
        filters = layer.filters.reshape(5, -1)
        assert all(np.abs(windows - patch).max(axis=1).min() < 1e-8 for patch in filters)
        responses = windows @ filters.T
        source = np.maximum(responses - responses.mean(axis=1, keepdims=True), 0)
        maps.append(source)
    stacked = np.hstack([*maps, cube.reshape(300, -1)])
    np.testing.assert_allclose(found, (stacked - stacked.mean(0)) / stacked.std(0), atol=1e-5)
