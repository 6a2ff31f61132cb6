"""A user's features: their reach, their streamed maps, and their saved models."""

import json
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, RandomTreesEmbedding
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import hsi_exp
from hsi_exp.errors import UserError
from hsi_exp.evaluation.repeat import Repeat, run_repeat
from hsi_exp.features.adapters import as_features
from hsi_exp.features.base import Features
from hsi_exp.features.filters import FilteredSpectra
from hsi_exp.features.views import View, Views
from hsi_exp.loading.common.raster import Raster
from hsi_exp.models.matching import match
from hsi_exp.models.streaming import classify
from hsi_exp.tuning.method import Method
from hsi_exp.tuning.space import Interval


def smooth(cube, sigma=1):
    return ndimage.gaussian_filter(cube, (sigma, sigma, 0))


def median(cube):
    return ndimage.median_filter(cube, (5, 5, 1))


def bilateral(cube):
    padded = np.pad(cube, [(3, 3), (3, 3), (0, 0)], "symmetric")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (7, 7), (0, 1))
    weights = np.exp(-(((windows / cube[..., None, None] - 1) / 0.05) ** 2))
    return (weights * windows).sum((3, 4)) / weights.sum((3, 4))


def far_neighbour(cube):
    return cube + ndimage.shift(cube, (0, 20, 0), order=0, mode="nearest")


def centred(cube):
    return smooth(cube) - cube.mean((0, 1))


def by_largest(cube):
    return cube / cube.max()


def by_median(cube):
    return cube / np.median(cube)


def with_rows(cube):
    return cube * (1 + np.arange(len(cube)) / 100)[:, None, None]


def smooth_with_rows(cube):
    return with_rows(smooth(cube))


def box(cube, size=3):
    return ndimage.uniform_filter(cube, (size, size, 1))


def declared_box(cube, size=5, gain=1):
    return gain * box(cube, size)


declared_box.radius = lambda size: size // 2


@dataclass(kw_only=True, eq=False)
class Applied(Features):
    function: object = smooth

    def transform(self, image, pixels):
        cube = self.function(image.cube.astype(float))
        return Views({"spectra": View.per_pixel(cube.reshape(image.valid.size, -1)[pixels])})


class WiderThanItsParent(FilteredSpectra):
    function = staticmethod(partial(box, size=31))
    transform = Applied.transform


def subclass(function):
    return Applied(function=function)


@pytest.fixture(scope="module")
def scene():
    return hsi_exp.load_scene("synthetic", height=40, width=44, bands=6)


def fitted(features, scene, classifier=None, **options):
    classifier = NearestCentroid() if classifier is None else classifier
    return hsi_exp.SceneClassifier(features, classifier, **options).fit(scene)


def tiled(model, scene):
    matched = match(model.model_, Raster.of_scene(scene))
    return [strip.labels for strip in classify(model.model_, matched, tile=9)]


@pytest.mark.parametrize("form", [as_features, subclass])
@pytest.mark.parametrize(
    ("function", "radius"),
    [
        (np.abs, 0),
        (smooth, 4),
        (partial(box, size=41), 20),
        (median, 2),
        (bilateral, 3),
        (far_neighbour, 20),
        (partial(box, size=121), None),
        (centred, None),
        (by_largest, None),
        (by_median, None),
        (with_rows, None),
        (smooth_with_rows, None),
    ],
)
def test_a_radius_is_measured_or_unknown_and_leaves_no_seams(form, function, radius, scene):
    model = fitted(form(function), scene)
    strips = tiled(model, scene)
    assert model.model_.features.measure(scene.image).known_radius == radius
    assert (len(strips) > 1) == (radius == 0 and form is subclass)
    np.testing.assert_array_equal(np.concatenate(strips), model.predict(scene))


def test_a_radius_is_not_inherited_by_another_transform(scene):
    features = fitted(WiderThanItsParent(window=3), scene).model_.features.measure(scene.image)
    assert (features.known_radius, features.can_stream) == (15, False)


@pytest.mark.parametrize("features", [declared_box, partial(declared_box, size=3), PCA(3)])
def test_a_given_radius_streams_even_across_gaps(features, scene):
    cube = scene.cube.astype(float)
    cube[
        ndimage.binary_dilation(np.random.default_rng(0).random((40, 44)) < 0.06, iterations=2)
    ] = np.nan
    scene = hsi_exp.load_scene(cube, scene.labels)
    model = fitted(features, scene)
    strips = tiled(model, scene)
    assert len(strips) == 5
    np.testing.assert_array_equal(np.concatenate(strips), model.predict(scene))


@pytest.mark.parametrize(
    ("features", "space", "radius", "known"),
    [
        (smooth, {"features.sigma": [1, 3, 2]}, 12, True),
        (smooth, {"features.sigma": Interval(0.5, 2, False)}, 8, True),
        (declared_box, {"features.size": [3, 101]}, 50, True),
        (centred, {}, 0, False),
    ],
)
def test_the_largest_radius_covers_the_search(features, space, radius, known, scene):
    method = Method(features, NearestCentroid()).bound(scene).searching(space)
    assert (method.largest_radius(), method.radius_is_known()) == (radius, known)


def repeated(features, scene):
    estimator = hsi_exp.SceneClassifier(features, NearestCentroid())
    return run_repeat(Repeat(estimator, hsi_exp.make_split("per_class", count=3), scene, 0)).result


@pytest.mark.parametrize("form", [as_features, subclass])
def test_the_overlap_is_that_of_the_measured_window_or_unknown(form, scene):
    expected = repeated(FilteredSpectra(filter="mean", window=9), scene).train_overlap
    assert repeated(form(smooth), scene).train_overlap == expected > 0
    unknown = repeated(form(centred), scene)
    assert (unknown.error, unknown.train_overlap) == (None, None)
    assert "could not be measured" in unknown.notes[-1]


def test_measuring_does_not_replace_the_metrics_of_a_function(scene):
    def logging(cube):
        hsi_exp.log_metric("rows", len(cube))
        return cube

    assert repeated(logging, scene).metrics == {"rows": 40}


@pytest.mark.slow
def test_a_study_keeps_the_scores_of_a_lambda(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mine = hsi_exp.SceneClassifier(lambda cube: centred(cube), NearestCentroid())
    study = {"title": "Mine", "methods": {"mine": mine}, "datasets": {"farm": scene}}
    hsi_exp.run_study(study, "repeats=1", "output=out")
    (path,) = tmp_path.rglob("summary.json")
    (result,) = json.loads(path.read_text())["runs"]
    assert result["oa"] > 0.5
    assert result["train_overlap"] is None
    assert "The model was not saved: The lambda at line" in result["notes"][-1]
    assert not list(tmp_path.rglob("model.json"))


def test_a_search_calls_the_function_once_for_each_value(scene):
    sigmas = []

    def counted(cube, sigma=1):
        if cube.shape == scene.cube.shape:
            sigmas.append(sigma)
        return smooth(cube, sigma)

    search = {"features__sigma": [1, 2], "classifier__shrink_threshold": [None, 0.1]}
    model = fitted(counted, scene, search=search)
    model.predict(scene)
    assert sigmas == [1, 2, model.best_params_["features__sigma"]]


@pytest.mark.parametrize(
    ("features", "trust"),
    [
        (smooth, [f"{__name__}.smooth"]),
        (partial(smooth, sigma=np.float32(2)), [f"{__name__}.smooth", "functools.partial"]),
        (make_pipeline(PCA(np.int64(3))), []),
        (FilteredSpectra(window=np.int64(3), whiten=np.True_), []),
    ],
)
def test_own_features_and_numpy_scalars_are_saved(features, trust, scene, tmp_path):
    model = fitted(features, scene, NearestCentroid(shrink_threshold=np.float32(0.1)))
    model.model_.trials = [{"chosen": np.True_, "features.window": np.int64(3)}]
    model.save(tmp_path / "model")
    if trust:
        with pytest.raises(UserError, match="smooth"):
            hsi_exp.load_model(tmp_path / "model")
    loaded = hsi_exp.load_model(tmp_path / "model", trust=trust)
    np.testing.assert_array_equal(loaded.predict(scene), model.predict(scene))
    assert loaded.best_params_ == {"features__window": 3}


def test_numpy_scalars_are_logged_as_numbers():
    parameters = Method(PCA(np.int64(3)), NearestCentroid()).parameters()
    assert json.loads(json.dumps(parameters))["features.n_components"] == 3


def test_trees_among_the_features_need_trust(scene, tmp_path):
    fitted(RandomTreesEmbedding(2), scene, RandomForestClassifier(2)).save(tmp_path / "model")
    with pytest.raises(UserError, match="trust="):
        hsi_exp.load_model(tmp_path / "model")


def unloadable():
    def smooth(cube):  # Loaded by its name, it would be the other function in this file.
        return cube

    class Local(NearestCentroid):
        pass

    stepped = make_pipeline(FunctionTransformer(lambda X: X), NearestCentroid())
    return [
        (lambda cube: cube, None, r"lambda at line \d+ of .*test_own_features.py, in the features"),
        (partial(lambda cube, gain: cube, gain=1), None, "lambda"),
        (Features(), stepped, "lambda .* in the classifier"),
        (smooth, None, r"function unloadable.<locals>.smooth"),
        (Features(), Local(), r"class unloadable.<locals>.Local"),
    ]


@pytest.mark.parametrize(("features", "classifier", "message"), unloadable())
def test_what_could_not_be_loaded_is_not_saved(features, classifier, message, scene, tmp_path):
    with pytest.raises(UserError, match=message):
        fitted(features, scene, classifier).save(tmp_path / "model")
    assert not list(tmp_path.iterdir())


def test_a_function_of_a_script_is_asked_for_elsewhere(scene, tmp_path, monkeypatch):
    monkeypatch.setattr(smooth, "__module__", "__main__")
    with monkeypatch.context() as script:
        script.setattr(sys.modules["__main__"], "smooth", smooth, raising=False)
        fitted(smooth, scene).save(tmp_path / "model")
        hsi_exp.load_model(tmp_path / "model", trust=["__main__.smooth"])
    with pytest.raises(UserError, match="'smooth', which was defined in the script or notebook"):
        hsi_exp.load_model(tmp_path / "model", trust=["__main__.smooth"])
