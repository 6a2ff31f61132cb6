"""Pixels unlike the training image are counted, named in a note and mapped."""

import csv
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy.spatial.distance import cdist

import hsi_exp
from hsi_exp.models.familiar import Familiar
from tests.helpers import image_of
from tests.writers import gdal

WORDS = "unlike the training image"


def ground(seed, bands=12, side=40):
    random = np.random.default_rng(seed)
    labels = random.integers(1, 3, (side, side))
    cube = np.linspace(100, 400, bands) + 30 * labels[..., None]
    return (cube + random.normal(0, 3, cube.shape)).astype(np.float32), labels


def unlike(familiar, cube):
    return familiar.unlike(image_of(cube), np.arange(cube[..., 0].size))


@pytest.fixture
def model():
    cube, labels = ground(0)
    labels[2:] = 0
    return hsi_exp.make_method("crc", tune="none").fit(cube, labels)


@pytest.mark.parametrize("form", [np.asarray, hsi_exp.load_scene, lambda cube: cube[0]])
def test_only_a_changed_image_gets_the_note(model, caplog, form):
    cube, labels = ground(1)
    for image, noted in ((cube, False), (cube[..., ::-1], True), (2 * cube, True)):
        caplog.clear()
        model.predict(form(image, labels) if form is hsi_exp.load_scene else form(image))
        assert (WORDS in caplog.text) == noted


@pytest.mark.parametrize("bands", [1, 3, 200])
@pytest.mark.parametrize("side", [1, 2, 5, 40])
def test_constant_bands_copies_and_tiny_images(bands, side):
    cube = np.tile(ground(0, bands, side)[0], (3, 3, 1))
    cube[..., 1:2] = 7
    familiar = Familiar.of(image_of(cube))
    assert unlike(familiar, cube).mean() < 0.02
    assert unlike(familiar, 3 * cube).all()
    assert sum(array.nbytes for array in familiar) < 60_000


def test_the_staged_search_finds_what_all_distances_do():
    familiar = Familiar.of(image_of(ground(0, 6)[0]))
    cube = ground(1, 6, 70)[0] + np.linspace(0, 40, 70)[:, None, None]
    places = (cube.reshape(-1, 6) - familiar.mean) / familiar.spread @ familiar.axes
    expected = cdist(places * familiar.weights, familiar.points).min(axis=1) > familiar.radius
    assert 0.1 < expected.mean() < 0.9
    np.testing.assert_array_equal(unlike(familiar, cube), expected)


def test_the_layer_shows_where_and_the_note_gives_its_share(model, cli):
    model.save("model")
    cube = ground(1)[0]
    cube[:10], cube[10:22] = np.nan, 2 * cube[10:22]
    gdal("image.tif", cube)
    for extra in ("confidence=false", "confidence=true"):
        said = cli("predict", "model=model", "image=image.tif", "output=map.tif", "tile=16", extra)
        assert "40 % of the pixels of image.tif" in said
    with rasterio.open("map_unfamiliar.tif") as dataset:
        layer = dataset.read(1)
    assert np.isnan(layer[:10]).all()
    assert (layer[10:22] == 1).all()
    assert layer[22:].mean() < 0.005


def test_a_table_gets_a_column(model, cli):
    model.save("model")
    spectra = ground(1)[0][0, :4] * [[1], [2], [1], [2]]
    header = ",".join(f"b{band}" for band in range(1, 13))
    np.savetxt("spectra.csv", spectra, delimiter=",", header=header, comments="")
    cli("predict", "model=model", "image=spectra.csv", "output=out.csv", "confidence=true")
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [float(row["unfamiliar"]) for row in rows] == [0, 1, 0, 1]


def test_a_model_without_a_sample_still_gives_confidence(model, cli):
    model.model_.familiar = None
    model.save("model")
    gdal("image.tif", ground(1)[0])
    said = cli("predict", "model=model", "image=image.tif", "output=map.tif", "confidence=true")
    assert "Train it again" in said
    assert [path.name for path in Path().glob("map_*")] == ["map_confidence.tif"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["indian_pines", "pavia_crop", "potsdam", "jasper_ridge", "slovenia", "north_carolina"]
)
def test_halves_of_real_scenes(name, real_data):
    folder = {} if name == "indian_pines" else {"folder": real_data / "scenes"}
    scene = hsi_exp.load_scene(name, **folder)
    half = len(scene.cube) // 2
    familiar = Familiar.of(image_of(scene.cube[:half], scene.valid[:half]))
    other = scene.cube[half:][scene.valid[half:]][::3, None].astype(float)
    assert unlike(familiar, other).mean() < 0.15
    assert unlike(familiar, other[..., ::-1]).mean() > 0.2
    assert unlike(familiar, 2 * other).mean() > 0.2
