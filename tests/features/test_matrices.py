import numpy as np
import pytest
import scipy.linalg

from hsi_exp import UserError
from hsi_exp.features import matrices
from hsi_exp.features.matrices import MatrixFeatures
from hsi_exp.features.matrix_log import log_triangles
from hsi_exp.features.spectral import fit_spectral_map
from tests.helpers import TINY, all_views, image_of, method_of, run_once
from tests.literal.matrices import log_matrices, triangles


@pytest.mark.parametrize("holes", [0, 0.15])
@pytest.mark.parametrize("side_windows", [False, True])
@pytest.mark.parametrize("matrix", ["covariance", "correntropy"])
def test_descriptors_follow_the_equations_to_the_corners(
    pines, random, matrix, side_windows, holes
):
    cube = fit_spectral_map(pines.image, "max", "mnf", 8).picture(pines.image)[20:31, 20:29]
    valid = random.random((11, 9)) >= holes
    settings = {"window": 5, "compared": 9, "neighbors": 14, "side_windows": side_windows}
    features = MatrixFeatures(scaling="none", reduction="none", matrix=matrix, **settings)
    found = all_views(features, image_of(cube, valid)).matrix()
    pixels = np.flatnonzero(valid)
    logs = log_matrices(cube, 5, 9, 14, side_windows, matrix == "correntropy", pixels, valid)
    np.testing.assert_allclose(found, triangles(logs), atol=1e-8)
    np.testing.assert_allclose(found[0] @ found[1], np.trace(logs[0] @ logs[1]))  # Eq. 6


@pytest.mark.parametrize(("size", "rank"), [(1, 1), (2, 1), (7, 2), (20, 20), (20, 3)])
def test_logarithms_equal_scipys(random, size, rank):
    factors = random.normal(size=(40, size, rank))
    stack = factors @ factors.transpose(0, 2, 1)
    stack[0], stack[1] = np.eye(size), np.ones((size, size))
    expected = [scipy.linalg.logm(M + 1e-3 * np.trace(M) * np.eye(size)) for M in stack]
    found = log_triangles(np.ascontiguousarray(stack[:, *np.triu_indices(size)]), size, 1e-3)
    np.testing.assert_allclose(found, triangles(np.real(expected)), atol=1e-9)


def test_splitting_a_large_request_changes_nothing(small_scene, monkeypatch):
    whole = all_views(MatrixFeatures(), small_scene.image).matrix()
    monkeypatch.setattr(matrices, "_TABLE_VALUES", 30_000)
    np.testing.assert_allclose(
        all_views(MatrixFeatures(), small_scene.image).matrix(), whole, atol=1e-9
    )


@pytest.mark.parametrize("matrix", ["covariance", "correntropy"])
def test_a_flat_image_has_finite_descriptors(matrix):
    found = all_views(MatrixFeatures(matrix=matrix, window=3), image_of(np.ones((4, 4, 5))))
    assert np.isfinite(found.matrix()).all()


def test_the_preset_is_the_papers_nine_thirty_five_forty_five(small_scene):
    preset = method_of(*TINY, "method=spcm").features
    counted = MatrixFeatures(window=9, compared=35, neighbors=45)
    np.testing.assert_array_equal(
        *(all_views(f, small_scene.image).matrix() for f in (preset, counted))
    )


def test_spcm_searches_the_space_of_its_baseline_and_its_own_s():
    spcm, lcem = (method_of(*TINY, f"method={name}").space for name in ("spcm", "lcem"))
    assert spcm == lcem | {"features.compared": [0.43, 0.8, 1.0]}


def test_s_and_k_never_exceed_the_window():
    with pytest.raises(UserError, match=r"features\.neighbors must be at most window² = 25"):
        method_of(*TINY, "method=spcm", "features.window=5", "features.neighbors=45")
    pinned = method_of(*TINY, "method=spcm", "features.compared=70")
    assert pinned.space["features.window"] == [9, 11, 13]
    space = ("features.search.window=[3,5]", "features.search.neighbors=[8,20]", "classifier.C=1")
    for sampler in ("tune.grid_limit=400", "tune.grid_limit=0"):
        trials = run_once(*TINY, "method=spcm", *space, sampler, "tune.trials=12").result.trials
        pairs = {(trial["features.window"], trial["features.neighbors"]) for trial in trials}
        assert len(pairs) > 1
        assert pairs <= {(3, 8), (5, 8), (5, 20)}
