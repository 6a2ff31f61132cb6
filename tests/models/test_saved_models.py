"""Every method copes with awkward scenes, saves, and predicts the same in tiles and elsewhere."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import skops.io

from hsi_exp import UserError, load_scene
from hsi_exp.loading.common.raster import Raster
from hsi_exp.models.matching import match
from hsi_exp.models.storage import read_model, write_model
from hsi_exp.models.streaming import classify
from tests.helpers import METHODS, TINY, quickly, run_once
from tests.writers import npy


def labels_of(saved, cube, **options):
    raster = Raster.of_array(Path("cube"), cube)
    raster.nodata = saved.read_options["nodata"]
    return np.concatenate(
        [strip.labels for strip in classify(saved, match(saved, raster), **options)]
    )


@pytest.fixture(scope="module")
def awkward(tmp_path_factory, small_scene):
    """Values near the int16 limits, no-data, a constant band, an empty band, an all-zero pixel,
    ids with gaps, a class of two pixels in row 0, and fewer samples than bands."""
    folder = tmp_path_factory.mktemp("awkward")
    cube = np.tile(small_scene.cube, 3)
    cube = np.interp(cube, (cube.min(), cube.max()), (-32000, 32767)).astype(np.int16)
    cube[:, :, 3], cube[9, 9], cube[:, :, 5], cube[12:15, :7] = 7, 0, -32768, -32768
    labels = np.array([0, 1, 10, 14, 15])[small_scene.labels]
    labels[0, :2] = 99
    files = (
        f"dataset.image={npy(folder / 'x.npy', cube)}",
        f"dataset.labels={npy(folder / 'y.npy', labels)}",
    )
    return cube, (
        "dataset=files",
        *files,
        "dataset.nodata=-32768",
        "split=per_class",
        "split.count=6",
    )


@pytest.fixture(scope="module")
def models(awkward, tmp_path_factory):
    """A folder with each method's saved model and the map of its run."""
    folder = tmp_path_factory.mktemp("models")
    for name in METHODS:
        overrides = (*awkward[1], *quickly(name), "tune=none")
        outcome = run_once(*overrides)
        write_model(outcome.model, folder / name)
        np.save(folder / f"{name}.npy", outcome.arrays["predicted"])
    return folder


@pytest.mark.slow
def test_every_method_copes_and_streams(awkward, models):
    cube = awkward[0]
    for name in METHODS:
        saved, expected = read_model(models / name), np.load(models / f"{name}.npy")
        np.testing.assert_array_equal(expected == 0, cube[:, :, 0] == -32768, name)
        assert set(np.unique(expected)) <= {0, 1, 10, 14, 15, 99}, name
        np.testing.assert_array_equal(labels_of(saved, cube, tile=11), expected, name)
        top = match(saved, Raster.of_array(Path("cube"), cube[:12]))
        (strip,) = classify(saved, top, ["confidence"])
        assert ((strip.layers["confidence"] >= 0) & (strip.layers["confidence"] <= 1)).all(), name


@pytest.mark.slow
def test_every_method_reproduces_its_map_in_a_new_process(awkward, models, tmp_path):
    image = awkward[1][1].removeprefix("dataset.")
    script = (
        "import sys; from hsi_exp.cli import main\n"
        "import hsi_exp.maps.prediction as p; p.map_panels = lambda *a, **k: b''\n"
        f"for name in {METHODS}:\n"
        f"    assert not main(['predict', r'model={models}/' + name, r'{image}',\n"
        "        f'output={name}.tif'])\n"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    for name in METHODS:
        found = load_scene(tmp_path / f"{name}.tif").cube[:, :, 0]
        np.testing.assert_array_equal(found, np.load(models / f"{name}.npy"), name)


@pytest.mark.slow
def test_nothing_is_refitted_on_another_image(awkward, models):
    for name in ("svm", "crt", "spcm"):
        other = awkward[0].copy()
        other[24:] //= 3
        found = labels_of(read_model(models / name), other)
        np.testing.assert_array_equal(found[:16], np.load(models / f"{name}.npy")[:16])


@pytest.mark.parametrize(
    ("field", "value"), [("left_child", 9999), ("right_child", 0), ("feature", 9999)]
)
def test_a_forest_whose_nodes_point_elsewhere_is_refused(tmp_path, field, value):
    model = run_once(*TINY, "method=rf", "tune=none").model
    tree = model.classifier.estimators_[3].tree_
    state = tree.__getstate__()
    state["nodes"][field][0] = value
    tree.__setstate__(state)
    write_model(model, tmp_path / "model")
    with pytest.raises(UserError, match="nodes point outside"):
        read_model(tmp_path / "model")


def test_loading_refuses_unknown_types_pickles_and_later_formats(tmp_path):
    write_model(run_once(*TINY, "method=svm", "tune=none").model, tmp_path)
    described = json.loads((tmp_path / "model.json").read_text())
    skops.io.dump({"hook": json.loads}, tmp_path / "pipeline.skops")
    with pytest.raises(UserError, match=r"trust=\[json\.loads\]"):
        read_model(tmp_path)
    (tmp_path / "pipeline.skops").write_bytes(b"\x80\x04N.")
    with pytest.raises(UserError, match="Pickles are never loaded"):
        read_model(tmp_path)
    (tmp_path / "model.json").write_text(json.dumps(described | {"format_version": 99}))
    with pytest.raises(UserError, match="format version 99"):
        read_model(tmp_path)
