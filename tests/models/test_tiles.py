"""A map is the same in one piece, in tiles, and on any number of cores."""

import logging
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from sklearn.neighbors import NearestCentroid

from hsi_exp import SceneClassifier, load_scene, make_method
from hsi_exp.features.filters import FilteredSpectra
from hsi_exp.loading.common.raster import Raster
from hsi_exp.models import streaming, tiles, trained
from hsi_exp.models.matching import match
from hsi_exp.runtime import notes
from hsi_exp.runtime.threads import stream_threads, thread_budget


@pytest.fixture(scope="module")
def scene():
    return load_scene("synthetic", height=37, width=45, bands=8)


@pytest.fixture(params=["ours", "foreign"])
def model(request, scene):
    ours = make_method("crc", tune="none").classifier
    classifier = ours if request.param == "ours" else NearestCentroid()
    estimator = SceneClassifier(FilteredSpectra(filter="mean", window=5), classifier)
    return estimator.fit(scene, scene.labelled & (np.arange(45) % 9 == 0))


@pytest.mark.parametrize("shape", [(1, 1, 3), (1428, 1128, 4), (2000, 1000, 200), (3, 10**6, 9)])
@pytest.mark.parametrize("reach", [0, 20])
def test_tiles_cover_the_image_once_and_are_mostly_interior(shape, reach):
    spans = tiles.tile_spans(shape, 2, reach)
    for own, length in zip(spans, shape, strict=False):
        assert [i for span in own for i in range(length)[span.own]] == list(range(length))
    read = np.prod([sum(span.padded.stop - span.padded.start for span in own) for own in spans])
    assert read < 1.3 * shape[0] * shape[1]


@pytest.mark.parametrize("threads", [1, 3])
def test_a_large_scene_is_classified_in_tiles_without_seams(model, scene, threads, monkeypatch):
    wanted = np.random.default_rng(0).random(scene.valid.shape) < 0.7
    wanted[:12] = False
    whole, shares = model.predict(scene), []
    monkeypatch.setattr(trained, "_TILED_FROM_PIXELS", 0)
    monkeypatch.setattr(tiles, "_TILE_PIXELS", 100)
    with thread_budget(threads):
        tiled = model.model_.classify(scene.image, wanted, shares.append)
        np.testing.assert_array_equal(model.predict(scene), whole)
        np.testing.assert_array_equal(model.predict(scene.cube), whole)
    np.testing.assert_array_equal(tiled, whole * wanted)
    assert len(shares) == 20


@pytest.mark.parametrize("read_bytes", [1, 20_000, 2**28])
def test_one_thread_reads_and_layers_have_no_seams(model, scene, read_bytes, monkeypatch):
    readers, raster = set(), Raster.of_array(Path("cube"), scene.cube)

    def window(rows, columns):
        readers.add(threading.get_ident())
        return scene.cube[rows, columns]

    matched = match(model.model_, raster)
    matched.raster.window = window
    (whole,) = streaming.classify(model.model_, matched, ["confidence"])
    monkeypatch.setattr(streaming, "_READ_BYTES", read_bytes)
    with thread_budget(3):
        strips = list(streaming.classify(model.model_, matched, ["confidence"], tile=10))
    np.testing.assert_array_equal(np.vstack([strip.labels for strip in strips]), whole.labels)
    sure = np.vstack([strip.layers["confidence"] for strip in strips])
    np.testing.assert_allclose(sure, whole.layers["confidence"], atol=1e-5)
    assert readers == {threading.get_ident()}


def test_threads_take_only_a_few_items_ahead():
    items = iter(range(100))
    with thread_budget(2):
        outputs = stream_threads(str, items)
        assert [next(outputs), next(outputs)] == ["0", "1"]
        outputs.close()
    assert next(items) == 5


def test_a_log_is_told_of_a_stage_that_reports_nothing(caplog, monkeypatch):
    monkeypatch.setattr(notes, "_SECONDS_BETWEEN_LINES", 0.01)
    with caplog.at_level(logging.INFO, "hsi_exp"), notes.progress_bar("Running", 2) as bar:
        bar.within("features", 0)
        deadline = time.monotonic() + 10
        while "features" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "Running: 0/2 after" in caplog.text
    assert "features" in caplog.text
