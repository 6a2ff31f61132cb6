import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.kernel_ridge import KernelRidge

from hsi_exp import make_classifier
from hsi_exp.classifiers.composite import aligned_weights
from hsi_exp.features.diffusion import FusedFeatures, grid_graph
from hsi_exp.features.multigrid import coarsened, diffuse
from hsi_exp.features.spectral import fit_spectral_map
from tests.helpers import TINY, all_views, image_of, run_once
from tests.literal.superpixels import rbf


@pytest.mark.parametrize("strength", [3, 3000])
def test_diffusion_solves_its_equation_to_the_corners(pines, random, strength):
    cube, valid = pines.cube[30:42, 20:31, ::15] / 9604, random.random((12, 11)) > 0.1
    image = image_of(cube, valid)
    guide = fit_spectral_map(image, "max", "mnf", 10)(cube[valid])
    places, differences = np.argwhere(valid), {}
    for i, j in itertools.combinations(range(len(places)), 2):
        if np.abs(places[i] - places[j]).max() == 1:
            differences[i, j] = np.linalg.norm(guide[i] - guide[j]) * np.linalg.norm(
                places[i] - places[j]
            )
    d = np.array(list(differences.values()))
    w = np.exp(-0.5 * (d / (0.4 * np.median(d))) ** 2) + 1e-6
    W = np.zeros((len(places),) * 2)
    W[*np.array(list(differences)).T] = w / w.mean()
    W += W.T
    expected = np.linalg.solve(
        np.eye(len(W)) + strength * (np.diag(W.sum(axis=1)) - W), cube[valid]
    )
    features = FusedFeatures(scaling="none", diffusion=[strength], with_superpixels=False)
    np.testing.assert_allclose(all_views(features, image).matrix(), expected, atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (40, 30)])
def test_diffusion_leaves_flat_pieces_as_they_are(shape):
    cube, valid = np.ones((*shape, 2)), np.ones(shape, bool)
    cube[:, 5:], valid[:, 4:5] = 3, False
    levels = coarsened(grid_graph(cube, valid))
    values = cube.reshape(-1, 2)
    np.testing.assert_allclose(diffuse(levels, values, 3000), values, rtol=1e-3)
    assert not diffuse(levels, 0 * values, 3000).any()


def test_invalid_pixels_are_not_carried_through_the_coarser_graphs(random):
    valid = np.zeros((30, 30), bool)
    valid[:8, :8] = True
    assert len(coarsened(grid_graph(random.random((30, 30)), valid))[1].sizes) <= 33


def exponential(first, second, sigma):
    return np.exp(-cdist(first, second) / sigma)


@pytest.mark.parametrize("kernel", [rbf, exponential])
def test_the_ridge_classifier_equals_scikit_learns(small_scene, kernel):
    views = all_views(FusedFeatures(superpixels=8, diffusion=[5]), small_scene.image)
    train = np.flatnonzero(small_scene.labelled)[::15]
    y = small_scene.labels.flat[train]
    rows = [view.rows() for view in views.named.values()]
    dense = sum(w * kernel(X, X[train], 0.1) for w, X in zip((0.2, 0.4, 0.4), rows, strict=True))
    theirs = KernelRidge(0.01, kernel="precomputed").fit(dense[train], np.eye(4)[y - 1])
    settings = {"mu": 0.2, "sigma_s": 0.1, "sigma_w": 0.1, "widths": "absolute"}
    ours = make_classifier("composite_ridge", kernel=kernel.__name__, **settings)
    ours.fit(views[train], y)
    np.testing.assert_allclose(ours.decision_function(views), theirs.predict(dense), atol=1e-8)


def test_learnt_weights_go_to_the_kernel_that_knows_the_classes(random):
    y = np.arange(60) % 3
    useful, noise = np.eye(3)[y] + random.normal(0, 0.1, (60, 3)), random.normal(size=(60, 3))
    weights = aligned_weights([rbf(noise, noise, 1), rbf(useful, useful, 1)], y)
    assert weights == pytest.approx([0, 1], abs=0.02)


def test_fusion_works_with_one_label_for_each_class():
    result = run_once(*TINY, "method=fusion", "split.count=1").result
    assert (result.n_train, result.scores["oa"] > 0.6) == (4, True)
