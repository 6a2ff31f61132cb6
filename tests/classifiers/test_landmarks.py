import numpy as np
import pytest

from hsi_exp import load_model, load_scene, make_method
from hsi_exp.classifiers import WeightedExperts, experts
from hsi_exp.classifiers.kernels import KernelMachine, Term
from hsi_exp.classifiers.landmarks import (
    LandmarkKernel,
    choose_landmarks,
    landmark_ridge,
    rarity_weights,
)
from hsi_exp.features.views import View, Views
from hsi_exp.runtime.threads import thread_budget
from hsi_exp.tuning.folds import held_out_groups
from tests.literal import landmarks as literal

TERMS = [Term("a", 1.0, 0.5, "rbf"), Term("b", 1.0, 2.0, "exponential")]


@pytest.fixture
def views(random):
    """The offset would cancel every digit of a float32 distance, were it not removed."""
    regions = View(random.random((400, 20)), random.integers(400, size=900))
    return Views({"a": View.per_pixel(1e4 + random.random((900, 4))), "b": regions})


@pytest.fixture
def few_landmarks(monkeypatch):
    for name in ("_EXACT_LABELS", "_LANDMARKS", "_WEIGHED_PIXELS"):
        monkeypatch.setattr(experts, name, 100)


@pytest.mark.parametrize("term", TERMS)
def test_the_fast_kernel_is_literal_in_any_batch(views, term):
    def fast(some):
        kernel = LandmarkKernel(term, views[:37])
        return kernel.weighted(some, np.eye(37, dtype=np.float32)).T[: len(some)]

    found, expected = fast(views), literal.kernel([term], views, views[:37])
    np.testing.assert_allclose(found[expected < 1], expected[expected < 1], atol=3e-6)
    np.testing.assert_allclose(found, expected, atol=1e-3)  # The root magnifies an error at 0.
    for part in (slice(5, 6), slice(101, 700)):
        np.testing.assert_allclose(fast(views[part]), expected[part], atol=1e-3)
    far = Views({term.view: View.per_pixel(views.named[term.view].rows() * 1e35)})
    assert (fast(far) < 1e-20).all()


def test_the_ridge_is_literal_with_any_number_of_threads(views, random):
    problem = TERMS, views, views[::20], random.integers(3, size=900), np.array([1, 2, 0.5]), 0.1
    with thread_budget(1):
        alone = landmark_ridge(*problem)
    with thread_budget(3):
        np.testing.assert_array_equal(landmark_ridge(*problem), alone)
    np.testing.assert_allclose(alone, literal.ridge(*problem), atol=5e-3)


def test_rare_classes_get_landmarks_of_their_own():
    classes = np.repeat([0, 1, 2, 3], [90_000, 1, 10_000, 100])
    chosen = choose_landmarks(classes, 411)
    assert np.bincount(classes[np.unique(chosen)]).tolist() == [300, 1, 100, 10]
    np.testing.assert_allclose(rarity_weights(classes), [1, 100, 1, 100_101 / 16 / 100])


def test_a_rare_class_and_repeated_rows_are_learnt(random, few_landmarks):
    y = np.repeat([0, 1, 2], [3000, 3000, 8])
    X = np.eye(3)[y] + random.integers(2, size=(len(y), 3)) / 10
    fitted = WeightedExperts().fit(X, y)
    assert len(fitted.support_) == 100 and (fitted.predict(X) == y).all()


def test_scores_on_landmarks_are_the_plain_ones_and_are_saved(few_landmarks, tmp_path, caplog):
    scene = load_scene("synthetic", height=30, width=30)
    model = make_method("auto").fit(scene)
    assert "compared with 100 of them" in caplog.text
    fitted = model.model_.classifier
    views = model.model_.features.transform(scene.image, np.arange(900))
    plain = KernelMachine._scores(fitted, views)
    np.testing.assert_allclose(fitted.decision_function(views), plain, atol=5e-3)
    model.save(tmp_path / "model")
    np.testing.assert_array_equal(
        load_model(tmp_path / "model").predict(scene), model.predict(scene)
    )


def test_float32_decides_no_close_vote(random, few_landmarks):
    y = np.arange(300) % 2
    fitted = WeightedExperts().fit(np.eye(5)[y] + 0.5 + random.random((300, 5)) / 2, y)
    low, high = np.eye(5)[:2] + 0.75
    for _ in range(30):  # Halving finds the border between the classes.
        middle = (low + high) / 2
        if KernelMachine._scores(fitted, middle[None]).argmax():
            high = middle
        else:
            low = middle
    on_border = low + random.normal(0, 1e-8, (1000, 5))
    plain = KernelMachine._scores(fitted, on_border).argmax(axis=1)
    assert 0.2 < plain.mean() < 0.8
    np.testing.assert_array_equal(fitted.predict(on_border), plain)


@pytest.mark.parametrize(("buffer", "step"), [(0, 1), (0, 7), (1, 1), (3, 7)])
def test_held_out_groups_are_all_listed_rows_within_the_buffer(random, buffer, step):
    places = np.argwhere(random.random((30, 30)) < 0.4)
    groups = (places // [4, 7]) @ [5, 1] % 31
    listed, expected = np.arange(len(places)) % step == 0, []
    for group in np.unique(groups[listed]):
        apart = np.abs(places[:, None] - places[groups == group]).max(axis=2).min(axis=1)
        expected.append([np.flatnonzero(listed & (apart <= d)).tolist() for d in (0, buffer)])
    found = held_out_groups(places, groups, buffer, step)
    assert [[rows.tolist() for rows in pair] for pair in found] == expected
