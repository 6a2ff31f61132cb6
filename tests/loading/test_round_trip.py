"""A small scene, written in any supported form, reads back as itself or is refused with a cause."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio import Affine
from rasterio.warp import transform

from hsi_exp import UserError, load_scene
from tests.writers import MAP_INFO, TRANSFORM, box, envi, gdal, netcdf, table, vector

NAMES = ["Forêt", "011", "11", "no", "Soil & rock", "水田"]
FILL = 30_000


@dataclass
class Truth:
    """`cube` holds FILL at invalid pixels, and `labels` counts into `names` from 1."""

    cube: np.ndarray
    labels: np.ndarray
    names: list[str]

    @property
    def plots(self):
        """The column, row and class name of each labelled pixel."""
        return [(c, r, self.names[self.labels[r, c] - 1]) for r, c in np.argwhere(self.labels)]


@st.composite
def scenes(draw):
    random = np.random.default_rng(draw(st.integers(0, 99)))
    shape = draw(st.integers(6, 12)), draw(st.integers(6, 12)), draw(st.integers(2, 11))
    cube = random.integers(100, 9000, shape).astype(draw(st.sampled_from(["i2", "u2", "f4"])))
    cube[random.random(shape[:2]) < draw(st.sampled_from([0, 0.1]))] = FILL
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    labels = random.integers(0, len(names) + 1, shape[:2]).astype("u1")
    return Truth(cube, labels, names)


def band_files(folder, cube):
    for band in range(cube.shape[2]):
        gdal(folder / f"x_B{band + 1}.tif", cube[:, :, band], nodata=FILL)
    return folder / "x_B*.tif"


def overlapping_tiles(folder, cube):
    starts = {0: cube[:5], 3: cube[3:]}
    return [
        gdal(
            folder / f"t{top}.tif",
            part,
            transform=TRANSFORM @ Affine.translation(0, top),
            nodata=FILL,
        )
        for top, part in starts.items()
    ]


def netcdf_with_missing_value(folder, cube):
    with netCDF4.Dataset(path := netcdf(folder / "x.nc", data=cube), "a") as file:
        file["data"].missing_value = cube.dtype.type(FILL)
    return path


IMAGES = {
    "geotiff": lambda folder, cube: gdal(folder / "x.tif", cube, nodata=FILL, compress="lzw"),
    "erdas": lambda folder, cube: gdal(folder / "x.img", cube, "HFA", nodata=FILL),
    "envi": lambda folder, cube: envi(
        folder / "x.dat", cube, "bip", 1, map_info=MAP_INFO, data_ignore_value=FILL
    ),
    "band files": band_files,
    "overlapping tiles": overlapping_tiles,
    "netcdf": netcdf_with_missing_value,
}


def polygons(suffix, inset, crs):
    """With an inset of over a half, a plot is small and misses its pixel's centre."""

    def write(folder, truth):
        shapes = [box(c + inset, r + inset, c + 0.95, r + 0.95) for c, r, _ in truth.plots]
        return vector(folder / f"y{suffix}", shapes, crs, label=[n for *_, n in truth.plots])

    return write


def points(suffix):
    def write(folder, truth):
        xs, ys = np.transpose([TRANSFORM @ (c + 0.5, r + 0.5) for c, r, _ in truth.plots])
        names = [name for *_, name in truth.plots]
        if suffix == ".gpkg":
            return vector(folder / "y.gpkg", list(shapely.points(xs, ys)), label=names)
        lon, lat = transform("EPSG:32633", "EPSG:4326", xs, ys)
        return table(folder / f"y{suffix}", lon=lon, lat=lat, label=names)

    return write


def class_raster(scale):
    def write(folder, truth):
        finer = truth.labels.repeat(scale, 0).repeat(scale, 1)
        path = gdal(folder / "y.tif", finer, transform=TRANSFORM @ Affine.scale(1 / scale))
        with rasterio.open(path, "r+") as dataset:
            dataset.update_tags(1, **{f"CLASS_{i}": name for i, name in enumerate(truth.names, 1)})
        return path

    return write


LABELS = st.one_of(
    st.builds(
        polygons,
        st.sampled_from([".shp", ".gpkg", ".geojson", ".fgb"]),
        st.sampled_from([0.05, 0.6]),
        st.sampled_from(["EPSG:32633", "EPSG:4326", "EPSG:3857"]),
    ),
    st.builds(points, st.sampled_from([".gpkg", ".csv", ".xlsx"])),
    st.builds(class_raster, st.sampled_from([1, 3])),
)


@given(scenes(), st.sampled_from(list(IMAGES)), LABELS, st.sampled_from(["a", "run [2] é"]))
def test_a_scene_reads_back_as_it_was_written(tmp_path, truth, form, write_labels, name):
    (folder := Path(tempfile.mkdtemp(dir=tmp_path), name)).mkdir()
    scene = load_scene(IMAGES[form](folder, truth.cube), write_labels(folder, truth))
    valid = truth.cube[:, :, 0] != FILL
    np.testing.assert_array_equal(scene.valid, valid)
    np.testing.assert_array_equal(scene.cube[valid], truth.cube[valid])
    np.testing.assert_allclose(scene.georeference.transform, tuple(TRANSFORM)[:6])
    found = {(c, r, scene.class_name(scene.labels[r, c])) for r, c in np.argwhere(scene.labelled)}
    assert found == {(c, r, name) for c, r, name in truth.plots if valid[r, c]}


@given(scenes(), st.sampled_from(list(IMAGES)), st.sampled_from([".shp", ".gpkg", ".geojson"]))
def test_labels_of_another_place_are_refused_for_that(tmp_path, truth, form, suffix):
    folder = Path(tempfile.mkdtemp(dir=tmp_path))
    far = [box(500 + n, 500, 501 + n, 501) for n in range(len(truth.names))]
    labels = vector(folder / f"y{suffix}", far, label=truth.names)
    with pytest.raises(UserError, match=r"y\.\w+.*(outside|off|no pixel|overlap)"):
        load_scene(IMAGES[form](folder, truth.cube), labels)
