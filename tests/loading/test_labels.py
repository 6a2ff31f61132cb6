import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rasterio import Affine
from rasterio.warp import transform_geom

from hsi_exp import UserError, load_scene
from hsi_exp.splits.masks import MaskSplit
from tests.writers import MAP_INFO, TRANSFORM, envi, gdal, matlab, npy


@pytest.fixture
def image(cube):
    return gdal("image.tif", cube)


def png(labels, mode):
    Image.fromarray(labels).convert(mode).save("labels.png")
    return "labels.png"


def csv(labels):
    np.savetxt("labels.csv", labels, "%d", ";")
    return "labels.csv"


@pytest.mark.parametrize(
    "write",
    [
        lambda labels: npy("y.npy", np.where(labels > 0, labels, np.nan)),
        lambda labels: npy("y.npy", labels[:, :, None].astype("f4")),
        lambda labels: npy("y.npy", labels[None]),
        lambda labels: matlab("y.mat", "7.3", gt=labels.astype(float)),
        lambda labels: gdal("y.tif", np.where(labels > 0, labels, 200).astype("u1"), nodata=200),
        lambda labels: envi("y.img", labels, map_info=MAP_INFO),
        lambda labels: png(labels, "L"),
        lambda labels: png(labels, "P"),
        lambda labels: png(labels, "RGB"),
        csv,
    ],
)
def test_forms_of_a_label_map(image, labels, write):
    np.testing.assert_array_equal(load_scene(image, write(labels)).labels, labels)


def test_names_and_colours_are_kept(image, labels):
    colors = np.array([[0, 0, 0], [0, 0, 9], [0, 200, 0], [255, 0, 0]], "u1")
    names = ["Unclassified", "Soil & rock", "Forêt", "50%_mix"]
    scene = load_scene(
        image, envi("y.img", labels, class_names=names, class_lookup=list(colors.flat))
    )
    assert scene.class_names == {1: "Soil & rock", 2: "Forêt", 3: "50%_mix"}
    painted = load_scene(image, png(colors[labels], "RGB"))
    np.testing.assert_array_equal(painted.labels, labels)
    assert (
        scene.class_colors == painted.class_colors == {1: (0, 0, 9), 2: (0, 200, 0), 3: (255, 0, 0)}
    )


def test_fractional_labels_are_refused(image, labels):
    with pytest.raises(UserError, match=r"fractional labels, such as 0\.5"):
        load_scene(image, npy("y.npy", labels / 2))


@pytest.mark.parametrize("unlabelled", [0, -1, 255])
def test_ids_with_gaps_and_any_usual_unlabelled_value(image, labels, unlabelled):
    scene = load_scene(image, npy("y.npy", np.array([unlabelled, 1, 10, 14])[labels]))
    assert (scene.class_ids, scene.unlabelled, scene.blank) == ([1, 10, 14], unlabelled, 0)


@pytest.mark.parametrize("other", [-1, 255])
def test_two_values_that_could_mean_unlabelled_are_asked_about(image, labels, other):
    path = npy("y.npy", np.array([other, 0, 1, 2])[labels])
    with pytest.raises(UserError, match=rf"dataset\.unlabelled={other}"):
        load_scene(image, path)
    assert load_scene(image, path, unlabelled=other).class_ids == [0, 1, 2]
    assert load_scene(image, path, unlabelled=[0, other]).class_ids == [1, 2]


def test_a_subset_of_classes_by_id_or_name(image, labels):
    scene = load_scene(image, npy("y.npy", labels), class_names=list("abc"), keep_classes=[1, "c"])
    assert (scene.class_ids, scene.class_names) == ([1, 3], {1: "a", 3: "c"})


def test_labels_that_cannot_be_placed_are_refused_showing_both(image, labels):
    with pytest.raises(UserError, match=r"is 5 x 7, and the image is 7 x 5"):
        load_scene(image, npy("y.npy", labels.T))
    with pytest.raises(UserError, match=r"Labels: EPSG:32632.*Image: EPSG:32633"):
        load_scene(image, gdal("y.tif", labels, crs="EPSG:32632"))
    with pytest.raises(UserError, match=r"origin \(600015, .*origin \(500000, "):
        load_scene(image, gdal("y.tif", labels, transform=Affine(30, 0, 600_015, *TRANSFORM[3:6])))


def polygons(boxes, crs=None, key="cover"):
    """`boxes` are (class, first column, end column) over the two top rows."""
    features = []
    for value, first, end in boxes:
        corners = [(first, 0), (end, 0), (end, 2), (first, 2), (first, 0)]
        ring = [(500_000 + 30 * x, 4_100_000 - 30 * y) for x, y in corners]
        shape = transform_geom(
            "EPSG:32633", crs or "OGC:CRS84", {"type": "Polygon", "coordinates": [ring]}
        )
        features.append(
            {"type": "Feature", "properties": {"fid": 1, key: value}, "geometry": shape}
        )
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    Path("y.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features} | named)
    )
    return "y.geojson"


@pytest.mark.parametrize("crs", [None, "urn:ogc:def:crs:EPSG::32633", "EPSG:4326", "EPSG:3857"])
def test_polygons_are_drawn_on_the_images_grid(image, crs):
    scene = load_scene(image, polygons([("Water", 0, 3), ("Forêt", 2, 4)], crs, "Class"))
    assert scene.labels[:3].tolist() == [[2, 2, 0, 1, 0]] * 2 + [[0] * 5]
    assert scene.class_names == {1: "Forêt", 2: "Water"}
    assert any("2 pixels lie in polygons of two classes" in note for note in scene.notes)


def test_polygons_that_cannot_be_used_say_why(image, cube):
    with pytest.raises(UserError, match=r"dataset\.class_property to one of: fid, cover"):
        load_scene(image, polygons([(0, 0, 1), (7, 1, 2)]))
    assert load_scene(image, "y.geojson", class_property="cover").class_ids == [0, 7]
    with pytest.raises(UserError, match="no coordinate system"):
        load_scene(npy("x.npy", cube), "y.geojson")
    with pytest.raises(UserError, match=r"No polygon .* Image: EPSG:32633"):
        load_scene(image, polygons([(1, 90, 91)], key="class"))


def masked(scene, **settings):
    splitter = MaskSplit(**settings)
    scene = splitter.prepare(scene)
    return scene, splitter.split(scene, 0)


TOP = np.arange(35).reshape(7, 5) < 10


def test_one_file_with_input_tr_and_te(cube, labels):
    path = matlab("all.mat", "5", input=cube, TR=labels * TOP, TE=labels * ~TOP)
    scene, split = masked(load_scene(path), train=path, test=path)
    np.testing.assert_array_equal(scene.labels, labels)
    np.testing.assert_array_equal(split.train, TOP & (labels > 0))
    np.testing.assert_array_equal(split.test, ~TOP & (labels > 0))


@pytest.mark.parametrize("on", [True, np.uint8(255)])
def test_an_on_off_mask_takes_the_maps_labels(image, labels, on):
    _, split = masked(load_scene(image, npy("y.npy", labels)), train=npy("t.npy", TOP * on))
    assert (split.train.sum(), split.test.sum()) == (7, 19)


def test_overlapping_masks_are_refused_with_the_count(image, labels):
    with pytest.raises(UserError, match="7 pixels are in both"):
        masked(load_scene(image), train=npy("a.npy", labels * TOP), test=npy("b.npy", labels))


def test_a_labelled_mask_fills_gaps_and_may_not_contradict(image, labels):
    scene = load_scene(image, npy("y.npy", labels * ~TOP))
    filled, split = masked(scene, train=npy("t.npy", labels * TOP))
    np.testing.assert_array_equal(filled.labels, labels)
    assert split.train.sum() == 7
    with pytest.raises(UserError, match=r"disagree on 7 pixels.*split\.own_labels"):
        masked(load_scene(image, npy("y.npy", labels)), train=npy("t.npy", labels * TOP * 5))


def test_real_fixed_splits(real_data, pines):
    folder = real_data / "labels"
    pavia = load_scene(npy("x.npy", np.ones((610, 340, 2), "u1")), folder / "PaviaU_gt.mat")
    scene, split = masked(
        pavia, train=folder / "TRpavia_fixed.mat", test=folder / "TSpavia_fixed.mat"
    )
    assert (split.train.sum(), split.test.sum()) == (3921, 40_002)
    assert "Took 1,147 labels from split.train." in scene.notes
    masks = {
        "train": folder / "IndianTR123_temp123.tif",
        "test": folder / "IndianTE123_temp123.tif",
    }
    with pytest.raises(UserError, match="disagree"):
        masked(pines, **masks)
    _, split = masked(pines, **masks, own_labels=True)
    assert (split.train.sum(), split.test.sum()) == (695, 9671)
