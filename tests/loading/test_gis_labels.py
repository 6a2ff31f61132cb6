"""Labels as GIS programs store them, and tables that hold more than bands."""

import json
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio import Affine
from rasterio.warp import reproject, transform

from hsi_exp import UserError, load_scene, make_split
from tests.writers import MAP_INFO, TRANSFORM, box, envi, gdal, netcdf, stripes, table, vector

CUBE, LABELS = stripes()
NAMES = ["crop", "forest", "water"]
BOXES = [box(0, 4, 10, 24), box(10, 0, 20, 24), box(20, 0, 30, 24)]
ROWS, COLUMNS = np.nonzero(LABELS)
CLASSES = np.array(NAMES)[LABELS[ROWS, COLUMNS] - 1]
X, Y = TRANSFORM @ (COLUMNS + 0.5, ROWS + 0.5)


def shapefile(folder, **options):
    return vector(
        folder / "scene.shp", BOXES[::-1], Classname=NAMES[::-1], RED=[9, 8, 7], **options
    )


def zipped(folder):
    with zipfile.ZipFile(folder / "y.zip", "w") as archive:
        shapefile(folder)
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(folder / f"scene.{suffix}", f"inner/scene.{suffix}")
    return folder / "y.zip"


def geopackage(folder):
    path = vector(folder / "y.gpkg", BOXES, "EPSG:3857", label=NAMES)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE layer_styles (id INTEGER PRIMARY KEY, styleQML TEXT)")
        database.execute("INSERT INTO layer_styles VALUES (1, 'x')")
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type) "
            "VALUES ('layer_styles', 'attributes')"
        )
    return path.rename(folder / "y #1!.gpkg")


def esri_json(folder):
    features = [
        {"attributes": {"class": name}, "geometry": {"rings": [list(shape.exterior.coords)]}}
        for name, shape in zip(NAMES, BOXES, strict=True)
    ]
    content = {"geometryType": "esriGeometryPolygon", "spatialReference": {"wkid": 32633}}
    fields = [{"name": "class", "type": "esriFieldTypeString"}]
    (folder / "y.json").write_text(json.dumps(content | {"fields": fields, "features": features}))
    return folder / "y.json"


def points(folder):
    lon, lat = transform("EPSG:32633", "EPSG:4326", X, Y)
    return table(folder / "y.csv", Latitude=lat, Longitude=lon, **{"class": CLASSES})


def ascii_rois(folder):
    lines = ["; ENVI Output of ROIs (4.8)", "; Number of ROIs: 3", "; File Dimension: 30 x 24"]
    for name in NAMES:
        lines += [
            f"; ROI name: {name}",
            "; ROI rgb value: {0, 9, 0}",
            f"; ROI npts: {sum(name == CLASSES)}",
        ]
    lines.append(";   ID    X    Y   B1")
    for name in NAMES:
        own = np.c_[COLUMNS, ROWS][name == CLASSES] + 1
        lines += [*(f"  {n}  {x}  {y}  0.5" for n, (x, y) in enumerate(own, 1)), ""]
    (folder / "y.txt").write_text("\n".join(lines))
    return folder / "y.txt"


def xml_rois(folder):
    regions = "".join(
        f'<Region name="{name}" color="255,0,0"><GeometryDef><CoordSysStr>'
        f"{rasterio.CRS.from_epsg(32633).to_wkt()}</CoordSysStr><Polygon><Exterior><LinearRing>"
        f"<Coordinates>{' '.join(map(str, shapely.get_coordinates(shape).flat))}</Coordinates>"
        "</LinearRing></Exterior></Polygon></GeometryDef></Region>"
        for name, shape in zip(NAMES, BOXES, strict=True)
    )
    (folder / "scene.xml").write_text(
        f'<RegionsOfInterest version="1.1">{regions}</RegionsOfInterest>'
    )
    return folder / "scene.xml"


def in_degrees(folder):
    (west, east), (north, south) = transform(
        "EPSG:32633", "EPSG:4326", [499_900, 501_000], [4_100_100, 4_099_100]
    )
    grid, fine = (
        rasterio.transform.from_bounds(west, south, east, north, 150, 150),
        np.zeros((150, 150), "u1"),
    )
    reproject(
        LABELS, fine, TRANSFORM, src_crs="EPSG:32633", dst_transform=grid, dst_crs="EPSG:4326"
    )
    return gdal(folder / "y.tif", fine, crs="EPSG:4326", transform=grid)


def on_grid(values, change):
    return lambda folder: gdal(folder / "y.tif", values, transform=TRANSFORM @ change)


LABEL_FORMS = {
    "shapefile": shapefile,
    "shapefile without a CRS": lambda folder: shapefile(folder, crs=None),
    "zip": zipped,
    "geopackage": geopackage,
    "kml": lambda folder: vector(folder / "y.kml", BOXES, "EPSG:4326", driver="KML", Name=NAMES),
    "flatgeobuf": lambda folder: vector(folder / "y.fgb", BOXES, cover=NAMES),
    "esri json": esri_json,
    "points in degrees": points,
    "points in metres": lambda folder: table(folder / "y.xlsx", x=X, y=Y, label=CLASSES),
    "ascii rois": ascii_rois,
    "xml rois": xml_rois,
    "twice as fine": on_grid(LABELS.repeat(2, 0).repeat(2, 1), Affine.scale(0.5)),
    "twice as coarse": on_grid(LABELS[::2, ::2], Affine.scale(2)),
    "wider": on_grid(np.pad(LABELS, 3, constant_values=9), Affine.translation(-3, -3)),
    "south up": on_grid(LABELS[::-1], Affine.translation(0, 24) @ Affine.scale(1, -1)),
    "in degrees": in_degrees,
    "netcdf": lambda folder: netcdf(folder / "y.nc", classes=LABELS.astype("i2")),
}
IMAGE_FORMS = {
    "geotiff": lambda folder, cube: gdal(folder / "x.tif", cube),
    "envi": lambda folder, cube: envi(folder / "scene.img", cube, "bil", 1, map_info=MAP_INFO),
    "erdas": lambda folder, cube: gdal(folder / "x.img", cube, "HFA"),
    "esri bil": lambda folder, cube: gdal(folder / "x.bil", cube, "EHdr"),
    "netcdf 3": lambda folder, cube: netcdf(folder / "x.nc", "NETCDF3_CLASSIC", "yxb", data=cube),
    "netcdf variables": lambda folder, cube: netcdf(
        folder / "x.nc", **{f"B{n}": cube[:, :, n] for n in range(cube.shape[2])}
    ),
    "band files": lambda folder, cube: (
        [gdal(folder / f"x_B{n}.tif", cube[:, :, n]) for n in range(cube.shape[2])]
        and folder / "x_B*"
    ),
    "tiles": lambda folder, cube: [
        gdal(
            folder / f"x{top}.tif",
            cube[top : top + 12],
            transform=TRANSFORM @ Affine.translation(0, top),
        )
        for top in (12, 0)
    ],
}


@pytest.mark.parametrize("form", LABEL_FORMS)
def test_every_form_of_labels(tmp_path, form):
    scene = load_scene(IMAGE_FORMS["envi"](tmp_path, CUBE), LABEL_FORMS[form](tmp_path))
    np.testing.assert_array_equal(scene.labels, LABELS)
    assert list(scene.class_names.values()) in (NAMES, ["Class 1", "Class 2", "Class 3"])


@given(st.sampled_from(list(IMAGE_FORMS)), st.sampled_from(list(LABEL_FORMS)), st.integers(2, 12))
def test_any_image_with_any_labels_gives_the_same_scene(tmp_path, image, labels, bands):
    folder, cube = Path(tempfile.mkdtemp(dir=tmp_path)), stripes(bands, seed=bands)[0]
    scene = load_scene(IMAGE_FORMS[image](folder, cube), LABEL_FORMS[labels](folder))
    np.testing.assert_array_equal(scene.cube, cube)
    np.testing.assert_array_equal(scene.labels, LABELS)
    np.testing.assert_allclose(scene.georeference.transform, tuple(TRANSFORM)[:6])


def test_a_class_must_cover_more_than_half_of_a_pixel():
    fine = np.array([[1, 1, 1, 1, 1, 2, 3, 3], [1, 2, 2, 2, 0, 0, 3, 3]], "u1")
    path = gdal("y.tif", fine, transform=TRANSFORM @ Affine.translation(2, 1) @ Affine.scale(0.5))
    scene = load_scene(gdal("x.tif", CUBE), path)
    assert scene.labels[1, :7].tolist() == [0, 0, 1, 0, 0, 3, 0] and scene.labelled.sum() == 2
    assert "more than half" in scene.notes[0]


def test_ids_and_names_come_together_and_layers_are_asked_for():
    vector("y.gpkg", BOXES * 2, layer="train", id=[30, 20, 10] * 2, label=NAMES * 2)
    assert load_scene(gdal("x.tif", CUBE), "y.gpkg").class_names == dict(
        zip([30, 20, 10], NAMES, strict=True)
    )
    vector("y.gpkg", BOXES[:2], layer="test", label=NAMES[:2])
    with pytest.raises(
        UserError, match=r"layers train, test\. Choose one with dataset\.labels_key"
    ):
        load_scene("x.tif", "y.gpkg")
    assert load_scene("x.tif", "y.gpkg", labels_key="test").class_ids == [1, 2]


@pytest.mark.parametrize("tested", [[1, 2], [2]])
@pytest.mark.parametrize("kind", ["polygons", "envi"])
def test_classes_match_by_name_across_files(kind, tested):
    train = vector("train.shp", [box(10 * n, 4, 10 * n + 10, 9) for n in range(3)], label=NAMES)
    names = [NAMES[n] for n in tested]
    test = vector("test.geojson", [box(10 * n, 12, 10 * n + 10, 24) for n in tested], label=names)
    if kind == "envi":
        own = np.maximum(LABELS.astype(int) - tested[0], 0) * (np.arange(24) >= 12)[:, None]
        test = envi("test.img", own.astype("u1"), class_names=["none", *map(str.title, names)])
    splitter = make_split("masks", train=train, test=test)
    scene = splitter.prepare(load_scene(gdal("x.tif", CUBE)))
    split = splitter.split(scene, 0)
    np.testing.assert_array_equal(scene.labels[scene.labelled], LABELS[scene.labelled])
    assert split.test.sum() == 120 * len(tested) and "No test pixels for: crop" in split.notes[0]


def test_names_are_never_matched_with_bare_numbers():
    test = vector("test.shp", [box(10, 12, 20, 24), box(20, 12, 30, 24)], label=NAMES[1:])
    splitter = make_split(
        "masks", train=gdal("y.tif", LABELS * (np.arange(24) < 9)[:, None].astype("u1")), test=test
    )
    with pytest.raises(UserError, match="only names, and the other only numbers"):
        splitter.prepare(load_scene(gdal("x.tif", CUBE)))


def test_polygons_without_a_class_can_be_a_mask():
    scene = load_scene(gdal("x.tif", CUBE), LABELS)
    train, test = make_split("masks", train=vector("a.shp", [box(0, 4, 30, 6)], id=[0])).masks(
        scene
    )
    assert (train.sum(), test.sum()) == (60, 620)


@pytest.mark.parametrize("extra", ["Classvalue", "class_code", "OBJECTID", "random", "RED", "foo"])
@pytest.mark.parametrize(
    "bands", [["B2", "B3", "B4"], ["450", "550", "650"], ["nir", "swir1", "green"], ["a", "b", "c"]]
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_columns_that_are_not_bands_are_set_aside_and_named(random, extra, bands, suffix):
    noise, ids = random.random((30, 3)).round(6), np.repeat([3, 1, 2], 10)
    value = {"OBJECTID": np.arange(30) * 2 + 5, "random": random.random(30)}.get(extra, ids)
    columns = {
        "Classname": np.array(NAMES)[ids - 1],
        extra: value,
        **dict(zip(bands, noise.T, strict=True)),
    }
    scene = load_scene(table(f"t.{suffix}", **columns))
    np.testing.assert_array_equal(scene.cube[:, 0], noise)
    assert [scene.class_names[i] for i in scene.labels[:, 0]] == list(columns["Classname"])
    assert any(f"not bands: {extra}" in note for note in scene.notes)
    assert (scene.wavelengths is not None) == (bands[0] == "450")
    assert load_scene(f"t.{suffix}", band_columns=[bands[1], extra]).band_names == [bands[1], extra]
