import numpy as np
import pytest

from hsi_exp import load_model, load_scene, make_method
from hsi_exp.data.scene import Image
from hsi_exp.features import contexts, smoothing
from hsi_exp.features.spectral import fit_spectral_map
from hsi_exp.runtime.threads import thread_budget
from tests.literal.landmarks import window_means


@pytest.fixture(autouse=True)
def everything_is_large(monkeypatch):
    monkeypatch.setattr(contexts, "_LARGE_PIXELS", 100)
    monkeypatch.setattr(smoothing, "_BLOCK_SIDE", 16)


@pytest.mark.parametrize("shape", [(23, 37), (1, 40), (40, 1)])
def test_window_means_are_literal_beside_invalid_pixels(random, shape):
    image = Image(random.normal(5, 1, (*shape, 3)), random.random(shape) < 0.7)
    image.cube[~image.valid] = np.nan
    pixels, same = np.flatnonzero(image.valid), fit_spectral_map(image, "none")
    found = smoothing.smoothed(image, pixels[::-1], same, (1, 6), 1.0)
    for radius, means in zip((1, 6), found, strict=True):
        expected = window_means(image.cube, image.valid, radius)
        np.testing.assert_allclose(means[::-1], expected, atol=2e-6)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_tile_with_its_margin_gets_the_scores_of_the_whole_image(random, threads):
    plain = load_scene("synthetic", height=70, width=80)
    cube = np.where(random.random((70, 80, 1)) < 0.1, np.nan, plain.cube)
    cube[40, 40] = 1e6
    scene = load_scene(cube, plain.labels * (random.random((70, 80)) < 0.05))
    model = make_method("auto").fit(scene).model_

    def scores(window, wanted):
        image = Image(scene.cube[window].copy(), scene.valid[window])
        views = model.features.transform(image, np.flatnonzero(wanted[window]))
        return model.classifier.decision_function(views)

    inner, reach = np.zeros((70, 80), bool), model.features.reach
    inner[30:41, 33:50] = scene.valid[30:41, 33:50]
    whole = scores(np.s_[:, :], scene.valid)[inner[scene.valid]]
    with thread_budget(threads):
        tile = scores(np.s_[30 - reach : 41 + reach, 33 - reach : 50 + reach], inner)
    # On some processors the rounding of float32 depends on a pixel's place in its batch.
    np.testing.assert_allclose(tile, whole, atol=1e-4)
    np.testing.assert_array_equal(tile.argmax(axis=1), whole.argmax(axis=1))


def test_a_large_scene_says_so_and_its_saved_model_streams(random, tmp_path, caplog):
    scene = load_scene("synthetic", height=40, width=40)
    train = scene.labelled & (random.random((40, 40)) < 0.2)
    model = make_method("auto").fit(scene, train)
    assert "a tile at a time" in caplog.text and "landmarks" not in caplog.text
    model.save(tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    assert loaded.model_.features.can_stream and loaded.score(scene, scene.labelled & ~train) > 0.9
    np.testing.assert_array_equal(loaded.predict(scene), model.predict(scene))
