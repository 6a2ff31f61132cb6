"""Every feature, class and column is used, or counted with its cause."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import rasterio.shutil
import shapely
from rasterio import Affine
from rasterio.warp import transform_geom

from hsi_exp import UserError, load_scene
from tests.writers import TRANSFORM, box, gdal, stripes, table, vector

CUBE, LABELS = stripes()
BOXES = [box(0, 4, 10, 24), box(10, 0, 20, 24), box(20, 0, 30, 24)]


@pytest.fixture
def image():
    return gdal("x.tif", CUBE)


def said(scene, text):
    return any(text in note for note in scene.notes)


def plot(column, row):
    return box(column + 0.05, row + 0.05, column + 0.45, row + 0.45)


def names_at(scene, *pixels):
    return [scene.class_name(scene.labels[pixel]) for pixel in pixels]


def stripe_names(scene):
    return names_at(scene, (9, 5), (9, 15), (9, 25))


def geojson(geometries, classes, **more):
    features = [
        {"type": "Feature", "properties": {"class": c}, "geometry": shapely.geometry.mapping(g)}
        for g, c in zip(geometries, classes, strict=True)
    ]
    Path("y.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features} | more)
    )
    return "y.geojson"


def to_degrees(geometry, crs="EPSG:32633"):
    return shapely.geometry.shape(transform_geom(crs, "EPSG:4326", geometry))


@pytest.mark.parametrize("dissolved", [False, True])
def test_small_plots_label_the_pixel_under_them(image, dissolved):
    plots = [plot(column, row) for row in range(10) for column in range(10)]
    classes = [1] * 50 + [2] * 50
    if dissolved:
        plots, classes = [*map(shapely.MultiPolygon, (plots[:50], plots[50:]))], [1, 2]
    scene = load_scene(image, vector("y.gpkg", plots, label=classes))
    assert (scene.labels[:5, :10] == 1).all() and (scene.labels[5:10, :10] == 2).all()
    assert scene.labelled.sum() == 100 and not said(scene, "Left out")


@pytest.mark.parametrize("files", [["a.gpkg", "b.gpkg"], ["b.gpkg", "a.gpkg"]])
def test_a_small_plot_yields_to_another_files_polygon(image, files):
    vector("a.gpkg", [plot(1, 1), plot(9, 9)], label=[2, 2])
    vector("b.gpkg", [box(0, 0, 4, 4)], label=[1])
    scene = load_scene(image, files)
    assert (scene.labels[1, 1], scene.labels[9, 9]) == (1, 2)
    assert said(scene, "1 of the 2 features of a.gpkg")


def test_idle_features_are_counted_by_cause():
    cube = CUBE.astype("f4")
    cube[20:, 20:] = np.nan
    features = [
        (box(0, 0, 4, 4), "a"),
        (plot(1, 1), "a"),
        (plot(2, 2), "b"),
        (plot(8, 8), "a"),
        (plot(8.5, 8.5), "b"),
        (box(10, 10, 12, 12), "b"),
        (box(14, 14, 16, 16), ""),
        (box(40, 0, 44, 4), "b"),
        (box(29.8, 0, 44, 4), "b"),
        (box(22, 21, 25, 23), "b"),
    ]
    shapes, classes = zip(*features, strict=True)
    scene = load_scene(gdal("x.tif", cube), vector("y.gpkg", shapes, label=classes))
    assert scene.labelled.sum() == 20
    assert said(
        scene,
        "Left out 7 of the 10 features of y.gpkg: 1 without a class, 2 outside the image, 3 on "
        "pixels that another class claims, 1 on pixels that other features already label.",
    )
    assert said(scene, "only on invalid pixels, and label nothing: 1.")


@pytest.mark.parametrize(
    "stray",
    [shapely.Point(103.8, 1.3), shapely.Point(5e5, 4e6), shapely.box(15, 37, 16, 137)],
)
def test_one_feature_that_cannot_be_transformed_is_the_only_loss(image, stray):
    scene = load_scene(image, geojson([*map(to_degrees, BOXES), stray], [1, 2, 3, 1]))
    assert np.array_equal(scene.labels, LABELS)
    assert said(scene, "1 of the 4 features of y.geojson: 1 with coordinates")


def test_a_feature_on_one_of_several_images_is_used(image):
    grid = Affine(30, 0, 780_000, 0, -30, 9_980_000)
    other = gdal("z.tif", CUBE, crs="EPSG:32717", transform=grid)
    shapes = [to_degrees(BOXES[0]), to_degrees(box(0, 0, 5, 5, grid), "EPSG:32717")]
    scene = load_scene([image, other], geojson([*shapes, shapely.Point(16, 37)], [1, 2, 2]))
    assert [(scene.labels == i).sum() for i in (1, 2)] == [200, 25]
    assert said(scene, "1 of the 3 features of y.geojson: 1 outside the image.")


@pytest.mark.parametrize("name", ["labels.shp", "labels.gpkg", "labels.geojson", "a#1.shp"])
def test_a_zip_with_two_layers_of_one_name(image, name):
    with zipfile.ZipFile("y.zip", "w") as archive:
        for year in (2019, 2020):
            Path(str(year)).mkdir()
            vector(f"{year}/labels{Path(name).suffix}", BOXES[:1], label=[year])
            for file in Path(str(year)).iterdir():
                archive.write(file, file.with_stem(Path(name).stem))
    with pytest.raises(UserError, match=f"2019/{name}, 2020/{name}.*labels_key"):
        load_scene(image, "y.zip")
    for year in (2019, 2020):
        assert load_scene(image, "y.zip", labels_key=f"{year}/{name}").class_ids == [year]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("UTF-8", ["Forêt", "лес", "水"]),
        ("CP1252", ["Forêt", "cœur", "x"]),
        ("CP1252", ["café", "pré", "x"]),
    ],
)
def test_a_shapefile_without_its_cpg(image, encoding, names):
    pyogrio.raw.write(
        "y.shp",
        shapely.to_wkb(BOXES),
        [np.array(names, object)],
        ["catég"],
        geometry_type="Polygon",
        crs="EPSG:32633",
        encoding=encoding,
    )
    Path("y.cpg").unlink()
    scene = load_scene(image, "y.shp", class_property="catég" if "Forêt" in names else None)
    assert stripe_names(scene) == names
    assert said(scene, "Windows-1252") == (encoding != "UTF-8")


CODES = [
    ["011", "11", "1.1"],
    ["1.1", "1.10", "1.2"],
    ["1.1.1", "1.1", "2"],
    ["01", "02", "03"],
    ["3301010100", "3301010101", "1101010100"],
]


@pytest.mark.parametrize("codes", [*CODES, [3301010100, 3301010101, 7]], ids=str)
def test_codes_of_polygons_are_kept(image, codes):
    scene = load_scene(image, vector("y.gpkg", BOXES, label=codes))
    assert stripe_names(scene) == list(map(str, codes))


@pytest.mark.parametrize("codes", CODES, ids=str)
@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ","}])
def test_codes_of_spectra_are_kept(codes, form):
    bands = {"b1": np.arange(6) + 0.5, "b2": np.arange(6) + 0.25}
    pd.DataFrame({"class": codes * 2} | bands).to_csv("x.csv", index=False, **form)
    assert names_at(load_scene("x.csv"), (0, 0), (1, 0), (2, 0)) == codes


def test_long_codes_of_a_raster_are_kept(image):
    codes = np.array([0, 3301010100, 3301010101, 7], "u4")
    scene = load_scene(image, gdal("y.tif", codes[LABELS]))
    assert stripe_names(scene) == ["3301010100", "3301010101", "7"]
    assert np.array_equal(scene.labelled, LABELS > 0)


@pytest.mark.parametrize("form", ["aux.xml", "vat.dbf", "img"])
def test_names_in_a_raster_attribute_table(image, form):
    path, names = gdal("y.tif", LABELS.astype("u1")), ["crop", "Forêt", "water"]
    if form == "vat.dbf":
        columns = {"Value": [3, 1, 2], "Count": [9, 9, 9], "Cover": [names[2], *names[:2]]}
        vector("t.shp", BOXES, **columns)
        Path("t.dbf").rename("y.tif.vat.dbf")
    else:
        fields = "".join(
            f'<FieldDefn index="{n}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
            "</FieldDefn>"
            for n, (name, kind, use) in enumerate([("Value", 0, 5), ("Class_Names", 2, 2)])
        )
        rows = "".join(
            f'<Row index="{n}"><F>{n}</F><F>{name}</F></Row>' for n, name in enumerate(["", *names])
        )
        Path("y.tif.aux.xml").write_text(
            f'<PAMDataset><PAMRasterBand band="1"><GDALRasterAttributeTable>{fields}{rows}'
            "</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>",
            encoding="utf-8",
        )
    if form == "img":
        rasterio.shutil.copy(path, path := "y.img", driver="HFA")
        Path("y.img.aux.xml").unlink(missing_ok=True)
    assert load_scene(image, path).class_names == dict(enumerate(names, 1))


def spectra(heading, *first_rows):
    rows = ["grass,0.1,0.2,0.3", "grass.,0.2,0.3,0.4", "soil,0.3,0.4,0.5", "soil,0.4,0.5,0.7"]
    Path("x.csv").write_text("\n".join([heading, *first_rows, *rows]), encoding="utf-8")
    return load_scene("x.csv")


@pytest.mark.parametrize("last", ['"1,610"', "1.610", "1 610", '"1,610.0 nm"', "1'610"])
def test_a_heading_with_a_thousands_separator(last):
    assert spectra(f"class,490,842,{last}").wavelengths.tolist() == [490, 842, 1610]


def test_headings_in_micrometres_have_no_thousands():
    assert spectra('class,"0,490","0,842","1,610"').wavelengths.tolist() == [0.49, 0.842, 1.61]


@pytest.mark.parametrize(
    "row",
    [
        ",nm,nm,nm",
        "unit,%,%,%",
        "-,-,-,-",
        ",-,,-",
        "text,[-],[-],1",
        "Wavelength (nm),490,842,1610",
    ],
)
def test_a_row_of_units_is_no_sample(row):
    scene = spectra("class,b1,b2,b3", row)
    assert scene.cube.shape == (4, 1, 3) and said(scene, "Left out line 2")


def test_classes_that_look_alike_are_pointed_out():
    assert said(spectra("class,b1,b2,b3"), "'grass' and 'grass.' are separate")


def test_an_empty_class_column_is_named(image):
    x, y = TRANSFORM @ (np.array([1.5, 2.5]), np.array([1.5, 2.5]))
    points = table("y.csv", id=[1, 2], x=x, y=y, label=["", ""])
    for labels in (points, vector("y.gpkg", BOXES, id=[1, 2, 3], label=[""] * 3)):
        with pytest.raises(UserError, match=r"column label of .* is empty"):
            load_scene(image, labels)


@pytest.mark.parametrize("own", ["EPSG:32632", "my survey grid"])
def test_labels_crs_replaces_a_geojsons_own(image, own):
    labels = geojson(BOXES, [1, 2, 3], crs={"type": "name", "properties": {"name": own}})
    scene = load_scene(image, labels, labels_crs=32633)
    assert np.array_equal(scene.labels, LABELS)
    assert said(scene, "labels_crs replaced") == own.startswith("EPSG")


def test_a_wrong_labels_crs_is_blamed(image):
    with pytest.raises(UserError, match="labels_crs replaced that with EPSG:32633"):
        load_scene(image, geojson(map(to_degrees, BOXES), [1, 2, 3]), labels_crs=32633)


def test_the_limit_of_classes_holds_for_vectors():
    image = gdal("x.tif", np.ones((40, 40, 2), "f4"))
    points = [shapely.Point(TRANSFORM @ (n % 40 + 0.5, n // 40 + 0.5)) for n in range(1001)]
    most = vector("a.gpkg", points[:1000], label=range(1, 1001))
    assert len(load_scene(image, most).class_ids) == 1000
    whole = vector("y.gpkg", points, label=range(1, 1002))
    for labels in (whole, [most, vector("b.gpkg", points[1000:], label=[1001])]):
        with pytest.raises(UserError, match="1,001 classes"):
            load_scene(image, labels)


def test_a_table_says_where_its_classes_are_from_and_how_many_lack_one():
    scene = spectra("cover type,b1,b2,b3", ",0.5,0.6,0.7")
    assert said(scene, "Took cover type as the labels") and said(scene, "1 of the 5 rows have no")


def test_ids_of_ten_digits_stay_if_they_fit(image):
    codes = [1101010100, 1101010101, 2101010100]
    scene = load_scene(image, vector("y.gpkg", BOXES, label=codes))
    assert scene.class_ids == codes and not scene.notes
