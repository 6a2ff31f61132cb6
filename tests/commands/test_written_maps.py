"""A written map is what a GIS shows: in its place, and with nothing of an earlier map."""

import resource
from pathlib import Path

import numpy as np
import psutil
import pytest
import rasterio
import rasterio.shutil
from rasterio.control import GroundControlPoint

import hsi_exp
from hsi_exp.runtime.limits import available_memory
from tests.writers import gdal, stripes

CUBE, LABELS = stripes()
SYSTEMS = {
    "rotated pole": "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +R=6371229",
    "Equal Earth": "+proj=eqearth +lon_0=11 +datum=WGS84",
    "three dimensions": rasterio.CRS.from_epsg(4979).to_wkt(version="WKT2_2019"),
    "with heights": "EPSG:32633+5773",
}


@pytest.fixture
def predict(cli):
    """Writes the map of image.tif with a model whose class ids are raised by `shift`."""

    def write(*options, shift=0, status=0):
        labels = np.where(LABELS, LABELS + shift, 0)
        hsi_exp.make_method("crc", tune="none").fit(CUBE, labels).save("model")
        return cli("predict", "model=model", "image=image.tif", *options, status=status)

    gdal("image.tif", CUBE)
    return write


@pytest.mark.parametrize("crs", SYSTEMS.values(), ids=SYSTEMS)
def test_a_map_and_its_layers_keep_any_coordinate_system(predict, crs):
    gdal("image.tif", CUBE, crs=crs, transform=rasterio.Affine(0.01, 0, 1, 0, -0.01, 2))
    predict("output=map.tif", "confidence=true")
    with rasterio.open("image.tif") as image:
        for name in ("map.tif", "map_confidence.tif"):
            with rasterio.open(name) as written:
                assert image.crs and (written.crs, written.transform) == (
                    image.crs,
                    image.transform,
                )
    assert "<Category>Class 3</Category>" in Path("map.tif.aux.xml").read_text()


def test_a_map_keeps_more_control_points_than_a_geotiff_holds(predict):
    grid = np.linspace(0, 24, 110)
    points = [GroundControlPoint(r, c, 15 + c / 100, 37 - r / 100) for r in grid for c in grid]
    gdal("image.tif", CUBE, crs="EPSG:4326", transform=None, gcps=points)
    predict("output=map.tif")
    with rasterio.open("map.tif") as written:
        found, crs = written.gcps
    assert (len(found), crs.to_epsg(), found[-1].x) == (12_100, 4326, pytest.approx(15.24))


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("map.tif", {"TIFF_USE_OVR": True}),
        ("map.tif", {"USE_RRD": True, "TIFF_USE_OVR": True}),
        ("map.tif", {}),
        ("map.img", {}),
    ],
    ids=["beside a GeoTIFF", "in ERDAS's form", "inside a GeoTIFF", "beside ENVI"],
)
def test_pyramids_of_the_last_map_do_not_show(predict, name, how):
    predict(f"output={name}")
    with rasterio.Env(**how), rasterio.open(name, "r+") as dataset:
        dataset.build_overviews([2])
    with rasterio.open(name) as dataset:
        assert dataset.overviews(1) == [2]
    predict(f"output={name}", shift=10)
    with rasterio.open(name) as dataset:
        assert set(np.unique(dataset.read(1, out_shape=(12, 15)))) == {11, 12, 13}


@pytest.mark.parametrize("name", ["map.tif", "map.img"])
def test_a_map_whose_statistics_were_computed_is_still_ours(predict, name):
    predict(f"output={name}", "confidence=true")
    for file in (name, name.replace("map", "map_confidence")):
        with rasterio.open(file) as dataset:
            dataset.stats()
    assert "STATISTICS_MAXIMUM" in Path(f"{name}.aux.xml").read_text()
    predict(f"output={name}", shift=10)
    with rasterio.open(name) as dataset:
        assert dataset.stats()[0].max == 13
    assert not list(Path().glob("map_confidence*"))


def test_a_users_own_raster_and_its_companions_stay(predict):
    gdal("map.tif", LABELS)
    Path("map.tif.ovr").write_text("pyramids")
    assert "would overwrite map.tif" in predict("output=map.tif", status=2)
    assert Path("map.tif.ovr").exists()


def test_a_link_to_a_vrt_finds_the_files_beside_its_target(workdir):
    (workdir / "kept").mkdir()
    rasterio.shutil.copy(gdal("kept/image.tif", CUBE), "kept/image.vrt", driver="VRT")
    Path("link.vrt").symlink_to("kept/image.vrt")
    np.testing.assert_array_equal(hsi_exp.load_scene("link.vrt").cube, CUBE)


def test_memory_that_ulimit_caps_is_not_counted_on():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**30, before[1]))
    try:
        assert 0 < available_memory() <= 1.1 * 2**30
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
