"""Any class raster gives its classes, their true areas, and the class at a point."""

import numpy as np
import pytest
from rasterio import Affine
from rasterio.warp import transform

from hsi_exp import UserError
from hsi_exp.maps import class_map
from hsi_exp.maps.class_map import ClassMap
from tests import writers

IDS = np.array([[0, 1, 1], [2, 2, 2], [9, 9, 1]], np.uint8)


@pytest.fixture(autouse=True)
def thin_strips(monkeypatch):
    monkeypatch.setattr(class_map, "_STRIP_PIXELS", 7)


def hectares_between(south, north, degrees_wide):
    """The closed form for a zone of the WGS 84 ellipsoid."""
    e, sine = 0.0818191908426, np.sin(np.radians([south, north]))
    zone = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return 6356752.314245**2 / 2 * np.radians(degrees_wide) * (zone[1] - zone[0]) / 1e4


def test_utm_keeps_its_nominal_area_and_0_is_a_class(tmp_path):
    found = ClassMap.open(writers.gdal(tmp_path / "m.tif", IDS, nodata=9))
    assert (found.unit, found.pixels) == ("ha", {0: 1, 1: 3, 2: 3})
    assert found.areas == pytest.approx({0: 0.09, 1: 0.27, 2: 0.27}, rel=1e-12)
    assert "nominal 0.09 ha" in found.notes[0]
    assert "unlabelled=0" in found.notes[1]
    assert list(ClassMap.open(found.path, unlabelled=[0, 2]).pixels) == [1]
    assert list(ClassMap.open(found.path, nodata=0).pixels) == [1, 2, 9]


def test_a_class_named_unclassified_is_none(tmp_path):
    names = ["Unclassified", "Oak", "Pine"]
    found = ClassMap.open(writers.envi(tmp_path / "m.img", IDS, class_names=names))
    assert found.names == {1: "Oak", 2: "Pine", 9: "Class 9"}
    assert list(ClassMap.open(found.path, unlabelled=9).names) == [1, 2]
    assert ClassMap.open(found.path, unlabelled=[]).names[0] == "Unclassified"


def test_degrees_give_the_area_on_the_ellipsoid(tmp_path):
    ids = np.repeat(np.uint8([1, 2]), [30, 150])[:, None].repeat(4, axis=1)
    path = writers.gdal(
        tmp_path / "m.tif", ids, crs="EPSG:4326", transform=Affine(1, 0, 178, 0, -1, 90)
    )
    expected = {1: hectares_between(60, 90, 4), 2: hectares_between(-90, 60, 4)}
    assert ClassMap.open(path).areas == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("top", [1e4, 8e6])
def test_web_mercator_gives_the_area_on_the_ellipsoid(tmp_path, top):
    grid = Affine(100, 0, 0, 0, -100, top)
    path = writers.gdal(tmp_path / "m.tif", IDS * 0 + 1, crs="EPSG:3857", transform=grid)
    (_, east), (south, north) = transform("EPSG:3857", "EPSG:4326", [0, 300], [top - 300, top])
    assert ClassMap.open(path).areas[1] == pytest.approx(hectares_between(south, north, east))


def test_feet_become_hectares(tmp_path):
    grid = Affine(100, 0, 1e6, 0, -100, 2e5)
    path = writers.gdal(tmp_path / "m.tif", IDS, crs="EPSG:2263", transform=grid)
    assert ClassMap.open(path).areas[0] == pytest.approx((100 * 1200 / 3937) ** 2 / 1e4)


def test_a_map_without_a_system_gives_pixels_and_says_so(tmp_path):
    found = ClassMap.open(writers.npy(tmp_path / "m.npy", IDS))
    assert (found.unit, found.crs, found.areas) == ("pixels", None, {0: 1, 1: 3, 2: 3, 9: 2})
    assert "no coordinate system" in found.notes[0]
    assert found.classes_at([2.5], [1.5])[0] == [2]


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_classes_at_points(tmp_path, crs):
    found = ClassMap.open(writers.gdal(tmp_path / "m.tif", IDS, nodata=9))
    x = 500_000 + np.array([75, 15, 15, -1, 15, 15])
    y = 4_100_000 - np.array([75, 45, 75, 15, 91, 15])
    if crs:
        x, y = transform("EPSG:32633", crs, x, y)
    ids, on_map, has_class = found.classes_at([*x, np.nan], [*y, 0], crs)
    assert ids.tolist() == [1, 2, 0, 0, 0, 0, 0]
    assert on_map.tolist() == [1, 1, 1, 0, 0, 1, 0]
    assert has_class.tolist() == [1, 1, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("values", "message"),
    [(IDS / 2, "fractions"), (np.dstack([IDS] * 5), "5 bands"), (IDS * np.nan, "No pixel")],
)
def test_what_is_no_class_map_is_refused(tmp_path, values, message):
    with pytest.raises(UserError, match=message):
        ClassMap.open(writers.gdal(tmp_path / "m.tif", values))
