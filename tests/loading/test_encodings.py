"""What NetCDF attributes and ENVI headers say of values and places."""

import netCDF4
import numpy as np
import pytest
import rasterio.shutil
from rasterio import CRS, Affine

from hsi_exp import load_scene
from tests.loading.test_gis_images import assert_placed, said
from tests.writers import TRANSFORM, envi, gdal, stripes

CUBE, LABELS = stripes()
COLUMNS, ROWS = np.arange(30) + 0.5, np.arange(24) + 0.5
XS, YS = 500_000 + 30 * COLUMNS, 4_100_000 - 30 * ROWS
UTM = {"crs_wkt": CRS.from_epsg(32633).to_wkt()}
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
VERSIONS = pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF4"])


def cf(path, values, x=None, y=None, crs=None, version="NETCDF4", names="yx", **attributes):
    """Values and attributes are stored as they are given. `x` and `y` are (values, attributes)."""
    values = np.atleast_3d(values).transpose(2, 0, 1)
    with netCDF4.Dataset(path, "w", format=version) as file:

        def add(name, stored, axes, own):
            own = dict(own)
            fill = own.pop("_FillValue", None)
            variable = file.createVariable(name, stored.dtype, axes, fill_value=fill)
            variable[:] = stored
            variable.setncatts(own)

        for name, size in zip(("b", *names), values.shape, strict=True):
            file.createDimension(name, size)
        for name, axis in zip(names, (y, x), strict=True):
            if axis:
                add(name, axis[0], (name,), axis[1])
        if crs:
            file.createVariable("crs", "i4").setncatts(crs)
        add("data", values, ("b", *names), attributes | ({"grid_mapping": "crs"} if crs else {}))
    return path


def test_unsigned_bytes_as_gdal_writes_them():
    cube, labels = (CUBE // 17).astype("u1"), np.array([0, 1, 200, 255], "u1")[LABELS]
    rasterio.shutil.copy(gdal("x.tif", cube), "x.nc", driver="netCDF")
    rasterio.shutil.copy(gdal("y.tif", labels, nodata=255), "y.nc", driver="netCDF")
    scene = load_scene("x.nc", "y.nc")
    assert cube.max() > 127 and scene.class_ids == [1, 200] and scene.cube.dtype == np.uint8
    np.testing.assert_array_equal(scene.cube, cube)


@VERSIONS
@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("1", {"_Unsigned": "true"}),
        ("1", {"valid_range": np.int16([0, 255])}),
        ("2", {"_Unsigned": "TRUE", "valid_range": np.int16([0, -2])}),
        ("4", {"_Unsigned": "true"}),
    ],
)
def test_unsigned_values_and_their_fill(version, kind, attributes):
    top = np.iinfo(f"u{kind}").max
    cube = top - 2 - (CUBE // 20).astype(f"u{kind}")
    cube[0, 0] = top
    path = cf("x.nc", cube.view(f"i{kind}"), version=version, _FillValue=-1, **attributes)
    scene = load_scene(path, LABELS)
    assert np.argwhere(~scene.valid).tolist() == [[0, 0]]
    np.testing.assert_array_equal(scene.cube[1:], cube[1:])


@VERSIONS
@pytest.mark.parametrize(
    ("attributes", "invalid"),
    [
        ({"valid_range": np.int16([0, 10_000])}, [-9, -8, 10_001]),
        ({"valid_min": np.int16(-8)}, [-9]),
        ({"valid_max": np.int16(10_000), "_FillValue": 0}, [10_001]),
        ({"_FillValue": -9, "missing_value": np.int16(-8)}, [-9, -8]),
        ({"missing_value": np.int16([-8, 10_001])}, [-8, 10_001]),
        ({"scale_factor": 1e-4, "valid_range": np.int16([0, 10_000])}, [-9, -8, 10_001]),
        ({"scale_factor": 1e-4, "valid_range": [0.0, 1.0]}, [-9, -8, 10_001]),
        ({"scale_factor": 1e-4, "valid_range": [0.0, 10_000.0]}, [-9, -8, 10_001]),
    ],
)
def test_missing_values(version, attributes, invalid):
    cube = CUBE.copy()
    cube[0, :4, 2] = -9, -8, 10_000, 10_001
    scene = load_scene(cf("x.nc", cube, version=version, **attributes), LABELS)
    assert cube[~scene.valid][:, 2].tolist() == invalid


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        ([0, 1, 2, 99], {"valid_range": np.int16([0, 2])}),
        ([-1, 1, 2, 99], {"_FillValue": -1, "missing_value": np.int16(99)}),
        ([-10, -7, -3, 99], {"_FillValue": 99, "scale_factor": 0.3, "add_offset": 3.0}),
    ],
)
def test_missing_and_packed_labels(stored, attributes):
    scene = load_scene(CUBE, cf("y.nc", np.int16(stored)[LABELS], **attributes))
    np.testing.assert_array_equal(scene.labels * scene.labelled, LABELS % 3)


def packed(first, step, count):
    return np.arange(count, dtype="i2"), {"scale_factor": float(step), "add_offset": first}


BY_PARAMETERS = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 15.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 500.0,
    "false_northing": 0.0,
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
}
X_KM, Y_KM = (
    (values / 1000, {"units": "km", "standard_name": f"projection_{name}_coordinate"})
    for name, values in (("x", XS), ("y", YS))
)


@VERSIONS
@pytest.mark.parametrize(
    ("x", "y", "crs"),
    [
        (X_KM, Y_KM, UTM),
        (X_KM, Y_KM, BY_PARAMETERS),
        ((XS / 100, {"units": "100 m"}), (YS / 1000, {"units": "kilometres"}), UTM),
        (packed(XS[0], 30, 30), packed(YS[0], -30, 24), UTM),
    ],
)
def test_projected_coordinates(version, x, y, crs):
    scene = load_scene(cf("x.nc", CUBE, x, y, crs, version), gdal("y.tif", LABELS))
    np.testing.assert_array_equal(scene.cube, CUBE)
    np.testing.assert_array_equal(scene.labels, LABELS)
    np.testing.assert_allclose(scene.georeference.transform, TRANSFORM[:6], atol=1e-6)


@pytest.mark.parametrize("names", ["yx", ("lat", "lon"), "ji"])
@pytest.mark.parametrize(
    ("west", "step", "dtype"),
    [(15, 0.01, "f8"), (150, 1e-4, "f4"), (-100, 0.01, "f4"), (-1, 0.1, "f8")],
)
def test_degrees_from_0_to_360_and_from_the_south(names, west, step, dtype):
    x = ((west + step * COLUMNS) % 360).astype(dtype), EAST
    y = (40 - step * ROWS)[::-1].astype(dtype), NORTH
    grid = Affine(step, 0, west, 0, -step, 40)
    image = cf("x.nc", CUBE[::-1], x, y, names=names)
    scene = load_scene(image, gdal("y.tif", LABELS, crs="EPSG:4326", transform=grid))
    np.testing.assert_array_equal(scene.cube, CUBE)
    np.testing.assert_array_equal(scene.labels, LABELS)
    np.testing.assert_allclose(scene.georeference.transform, grid[:6], atol=step / 20)
    labels = cf("y.nc", LABELS[::-1], x, y, names=names)
    scene = load_scene(gdal("x.tif", CUBE, crs="EPSG:4326", transform=grid), labels)
    np.testing.assert_array_equal(scene.labels, LABELS)


def test_a_globe_from_0_to_360():
    scene = load_scene(cf("x.nc", CUBE, (12 * COLUMNS, EAST), (60 - 5 * ROWS, NORTH)))
    np.testing.assert_array_equal(scene.cube, np.roll(CUBE, 15, axis=1))
    assert_placed(scene, Affine(12, 0, -180, 0, -5, 60), 4326)


def test_a_geostationary_view():
    crs = {"crs_wkt": CRS.from_string("+proj=geos +h=30000000 +ellps=GRS80").to_wkt()}
    x, y = ((values / 3e7, {"units": "rad"}) for values in (XS, YS))
    grid = load_scene(cf("x.nc", CUBE, x, y, crs)).georeference
    np.testing.assert_allclose(grid.transform, TRANSFORM[:6], atol=1e-6)


def test_uneven_coordinates_are_no_grid():
    scene = load_scene(cf("x.nc", CUBE[::-1], (COLUMNS, EAST), (ROWS**1.2, NORTH)))
    np.testing.assert_array_equal(scene.cube, CUBE)
    assert scene.georeference is None and said(scene, "unevenly spaced")


GAINS = {"data_gain_values": [1] * 2, "data_offset_values": [-1000] * 2}
REFLECTANCE = {
    "data_reflectance_gain_values": [2e-4] * 2,
    "data_reflectance_offset_values": [-0.1] * 2,
}
FACTOR = {"reflectance_scale_factor": 10_000}


@pytest.mark.parametrize(
    ("fields", "value", "note"),
    [
        (GAINS | FACTOR, 0.1, "+ 'data offset values') / 'reflectance scale factor'."),
        ({"data_offset_values": [-1000] * 2} | FACTOR, 0.1, "(stored + 'data offset values') /"),
        ({"data_gain_values": [1e-4] * 2} | FACTOR, 0.2, "Not used: 'reflectance scale factor'"),
        (REFLECTANCE, 0.3, "x 'data reflectance gain values' + 'data reflectance offset values'"),
        (REFLECTANCE | GAINS | FACTOR, 0.3, "Not used: 'data gain values', 'data offset values', "),
    ],
)
def test_envi_calibration(fields, value, note):
    scene = load_scene(envi("x.img", np.full((3, 4, 2), 2000, "i2"), **fields), units="physical")
    np.testing.assert_allclose(scene.cube, value, rtol=1e-6)
    assert said(scene, note)


@pytest.mark.parametrize("fills", [{}, {"_FillValue": -9, "missing_value": np.int8(-16)}])
def test_ignoring_metadata_gives_the_stored_values(fills):
    path = cf("x.nc", np.full((24, 30, 2), -16, "i1"), _Unsigned="true", valid_max=9, **fills)
    assert (load_scene(path, LABELS, metadata="ignore").cube == -16).all()
