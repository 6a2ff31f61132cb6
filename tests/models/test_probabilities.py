import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier

import hsi_exp
from hsi_exp.classifiers.probabilities import fit_temperature, probabilities
from hsi_exp.commands.predict import predict
from hsi_exp.errors import UserError
from hsi_exp.evaluation.reliability import calibration_error, reliability_bins
from hsi_exp.evaluation.repeat import Repeat, run_or_raise
from hsi_exp.runtime.notes import no_progress

SCENE = hsi_exp.load_scene("synthetic", height=24, width=24)
SPLITTER = hsi_exp.make_split("per_class", count=8)
TRAIN, TEST = SPLITTER.masks(SCENE)


class Contrary(LogisticRegression):
    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmin(axis=1)]


class Mute(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.full(len(X), self.classes_[0])


def own(classifier):
    return hsi_exp.SceneClassifier(lambda cube: cube, classifier)


@pytest.mark.parametrize(
    "model",
    [
        *(hsi_exp.make_method(name, tune="none") for name in ("auto", "svm", "kcrt")),
        *map(own, (KNeighborsClassifier(2), RidgeClassifier(), Contrary())),
    ],
)
def test_probabilities_sum_to_one_and_agree_with_the_map(model):
    model.fit(SCENE, TRAIN)
    cube = SCENE.cube.astype(float)
    cube[0, 0] = np.nan
    for image, valid in ((SCENE, SCENE.valid), (cube, ~np.isnan(cube[..., 0]))):
        found = model.predict_proba(image)
        assert np.isnan(found[~valid]).all()
        np.testing.assert_allclose(found[valid].sum(axis=1), 1, atol=1e-6)
        assert (model.classes_[found.argmax(axis=2)] == model.predict(image))[valid].all()


def test_a_tie_goes_to_the_maps_class_even_with_four_decimals():
    found = probabilities(np.zeros((3, 3)), 1.0, np.arange(3))
    assert found.round(4).argmax(axis=1).tolist() == [0, 1, 2]


def test_the_temperature_that_drew_the_labels_is_found():
    random = np.random.default_rng(0)
    logits = random.normal(size=(5000, 4))
    drawn = random.multinomial(1, softmax(logits / 0.4, axis=1)).argmax(axis=1)
    assert fit_temperature(logits, drawn) == pytest.approx(0.4, rel=0.08)


def test_the_calibration_error_of_a_worked_example():
    bins = reliability_bins(np.array([0.55, 0.55, 0.9, 1, np.nan]), np.array([1, 1, 0, 1, 1]))
    assert calibration_error(bins) == pytest.approx((0.9 + 0.9) / 4)


def test_a_run_logs_the_error_of_the_test_pixels():
    repeat = Repeat(hsi_exp.make_method("auto"), SPLITTER, SCENE, 0)
    outcome = run_or_raise(repeat, None, no_progress)
    model, test = hsi_exp.SceneClassifier.of(outcome.model), outcome.arrays["test"]
    right = (model.predict(SCENE) == SCENE.labels)[test]
    bins = reliability_bins(model.predict_proba(SCENE).max(axis=2)[test], right)
    assert outcome.result.calibration_error == pytest.approx(calibration_error(bins), abs=1e-5)


def test_a_classifier_without_scores_is_refused():
    with pytest.raises(UserError, match="Mute gives no scores"):
        own(Mute()).fit(SCENE, TRAIN).predict_proba(SCENE)


def test_a_failed_calibration_leaves_a_model_and_a_note():
    model = own(KNeighborsClassifier(int(TRAIN.sum()))).fit(SCENE, TRAIN)
    assert "not calibrated" in model.notes_[-1]


def test_one_label_for_each_class_gives_a_note():
    train, _ = hsi_exp.make_split("per_class", count=1).masks(SCENE)
    assert "could be held out" in hsi_exp.make_method("auto").fit(SCENE, train).notes_[-1]


def test_test_labels_do_not_reach_the_probabilities():
    other = replace(SCENE, labels=np.where(TEST, SCENE.class_ids[0], SCENE.labels))
    found = [own(RidgeClassifier()).fit(s, TRAIN).predict_proba(s) for s in (SCENE, other)]
    np.testing.assert_array_equal(*found)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_predict_writes_tiled_probabilities_unless_the_model_is_older(tmp_path):
    model = hsi_exp.make_method("svm", tune="none").fit(SCENE, TRAIN)
    model.save(tmp_path / "model")
    np.save(tmp_path / "image.npy", SCENE.cube)
    places = {"model": "model", "image": "image.npy", "output": "map.tif"}
    options = [*(f"{k}={tmp_path / v}" for k, v in places.items()), "probabilities=true", "tile=16"]
    predict(options)
    with rasterio.open(tmp_path / "map_probabilities.tif") as file:
        written = np.moveaxis(file.read(), 0, 2)
    np.testing.assert_allclose(written, model.predict_proba(SCENE), atol=1e-5)
    described = json.loads((tmp_path / "model/model.json").read_text())
    del described["temperature"], described["calibrated_on"]
    (tmp_path / "model/model.json").write_text(json.dumps(described))
    with pytest.raises(UserError, match="trained again"):
        predict(options)
