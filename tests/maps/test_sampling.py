"""Samples are stratified, random within strata, and safe to fill in."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from rasterio import Affine
from scipy.stats import chisquare

from hsi_exp import UserError, draw_sample
from hsi_exp.cli import main
from hsi_exp.maps import class_map, sampling
from hsi_exp.maps.class_map import ClassMap
from tests import writers

COLUMNS = ["id", "x", "y", "reference", "stratum", "stratum_area", "stratum_points", "crs"]


@pytest.fixture
def path(tmp_path):
    ids = np.repeat(np.uint8([0, 1, 2, 5, 7]), [897, 6000, 3000, 100, 3])
    shuffled = np.random.default_rng(0).permutation(ids).reshape(80, 125)
    return writers.gdal(tmp_path / "map.tif", shuffled, nodata=0)


def test_points_are_distinct_centres_of_their_strata_in_random_order(path):
    points = draw_sample(path, 503)
    assert list(points) == COLUMNS and points.reference.isna().all()
    assert points.stratum.value_counts().to_dict() == {1: 300, 2: 150, 5: 50, 7: 3}
    assert (points.stratum_points == points.groupby("stratum").x.transform("size")).all()
    assert points.groupby("stratum").stratum_area.first()[5] == pytest.approx(9)
    assert (ClassMap.open(path).classes_at(points.x, points.y)[0] == points.stratum).all()
    assert set((points.x - 500_000) % 30) == set((4_100_000 - points.y) % 30) == {15}
    assert not points.duplicated(["x", "y"]).any() and set(points.crs) == {"EPSG:32633"}
    assert points[["id", "stratum", "y"]].corr().id[1:].abs().max() < 0.15


@pytest.mark.parametrize("count", [8, 9, 77, 1001, 9102, 9103])
def test_there_are_exactly_count_points(path, count):
    assert len(draw_sample(path, count).drop_duplicates(["x", "y"])) == count


def test_the_seed_decides_the_points_and_the_strips_do_not(path, monkeypatch):
    whole = draw_sample(path, 100, seed=3)
    monkeypatch.setattr(class_map, "_STRIP_PIXELS", 1000)
    assert whole.equals(draw_sample(path, 100, seed=3))
    assert not whole.equals(draw_sample(path, 100, seed=4))


def test_draws_are_uniform_within_strata(tmp_path, monkeypatch):
    monkeypatch.setattr(class_map, "_STRIP_PIXELS", 20)
    ids = 1 + (np.arange(60).reshape(6, 10) % 4 == 0)
    mapped, random = (
        ClassMap.open(writers.npy(tmp_path / "m.npy", ids)),
        np.random.default_rng(0),
    )
    places = [sampling._draw(mapped, np.array([4, 3]), random)[0] for _ in range(500)]
    times = np.bincount(np.ravel(places), minlength=60).reshape(ids.shape)
    assert min(chisquare(times[ids == i]).pvalue for i in (1, 2)) > 0.01


def test_larger_pixels_are_drawn_more_often(tmp_path):
    grid, ids = Affine(0.1, 0, 0, 0, -0.1, 90), np.ones((900, 100), np.uint8)
    points = draw_sample(writers.gdal(tmp_path / "m.tif", ids, "GTiff", "EPSG:4326", grid), 2000)
    # Half of a hemisphere lies below 30 degrees, in a third of the rows.
    assert (points.y < 30).mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("expected", [[0.7, 0.6, 0.9, 0.95], {4: 0.95, 1: 0.7, 2: 0.6, 3: 0.9}])
def test_the_sample_size_of_olofsson(tmp_path, expected):
    ids = np.repeat(np.uint8([1, 2, 3, 4]), [200, 150, 3200, 6450]).reshape(100, 100)
    path = writers.gdal(tmp_path / "m.tif", ids)
    assert len(draw_sample(path, standard_error=0.01, users_accuracy=expected)) == 641


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "one of count"),
        ({"count": 9, "standard_error": 0.1}, "one of count"),
        ({"count": 7}, "need count=8"),
        ({"count": 100, "minimum": 40}, "need count=123"),
        ({"count": 9104}, "9,103 pixels"),
        ({"standard_error": 1e-300}, "larger one"),
        ({"standard_error": 0.01, "users_accuracy": [0.9]}, "each class"),
        ({"standard_error": 0.01, "users_accuracy": 90}, "at most"),
        ({"count": 50, "output": "points.shp"}, "gpkg or .csv"),
    ],
)
def test_mistakes_are_named(path, given, message):
    with pytest.raises(UserError, match=message):
        draw_sample(path, **given)


def test_the_command_writes_both_formats_and_replaces_neither(path, capsys):
    table, package = path.with_name("p.csv"), path.with_name("p.gpkg")
    for output in (table, package):
        words = ["sample", f"map={path}", "count=60", f"output={output}"]
        assert main(words) == 0
        written = output.read_bytes()
        assert main([*words, "seed=1"]) == 2 and output.read_bytes() == written
        assert "may have been filled in" in capsys.readouterr().err
    points, read = draw_sample(path, 60), pd.read_csv(table)
    assert read.reference.isna().all()
    pd.testing.assert_frame_equal(read.drop(columns="reference"), points.drop(columns="reference"))
    described, _, shapes, values = pyogrio.raw.read(package)
    assert (described["crs"], list(described["fields"])) == ("EPSG:32633", COLUMNS)
    assert described["dtypes"][3] == "object" and set(values[3]) == {None}
    assert (shapely.get_coordinates(shapely.from_wkb(shapes)) == points[["x", "y"]]).all(axis=None)
