"""Files and bands that could vanish or mix on the way in."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasterio.enums import ColorInterp
from rasterio.warp import calculate_default_transform
from sklearn.neighbors import NearestCentroid

import hsi_exp
from hsi_exp import UserError, load_scene, make_split
from hsi_exp.commands.predict import predict
from hsi_exp.loading.pairing import partners
from tests.loading.test_gis_images import CUBE, LABELS, assert_placed, said, tile
from tests.writers import TRANSFORM, box, gdal, npy, vector

TRUTH = np.maximum(LABELS, 1)


def mapped(scene, image, *options, output="map.tif"):
    model = hsi_exp.make_method("svm", classifier=NearestCentroid(), tune="none")
    model.fit(scene).save("model")
    predict(["model=model", f"image={image}", f"output={output}", "overwrite=true", *options])
    if Path(output).is_file():
        with rasterio.open(output) as dataset:
            return dataset.read(1)
    return None


@pytest.mark.parametrize("fills", [(0, 0, 0), (0, -9, 0), (-9, -9, -9)])
@pytest.mark.parametrize("width", [1, 2])
def test_each_band_files_own_no_data_holds(fills, width):
    for n, fill in enumerate(fills):
        part = CUBE[:, :, n * width : (n + 1) * width].copy()
        part[10 + n] = fill
        gdal(f"x_B{n + 1}.tif", part, nodata=fill)
    scene = load_scene("x_B*.tif", LABELS, combine="bands")
    whole = np.ones((24, 30), bool)
    whole[10:13] = False
    np.testing.assert_array_equal(scene.valid, whole)
    np.testing.assert_array_equal(mapped(scene, "x_B*.tif"), TRUTH * whole)


def test_zeros_in_some_bands_of_one_file_are_counted():
    cube = CUBE.copy()
    cube[3, :, 2] = 0
    scene = load_scene(gdal("x.tif", cube, nodata=0))
    assert scene.valid.all() and said(scene, "Kept 30 pixels that are 0")


@pytest.mark.parametrize(
    ("dtype", "white", "offset"), [("u1", 255, 0), ("u2", 4095, 0), ("f4", 1, 0), ("u2", 65535, -1)]
)
def test_an_untagged_border_is_pointed_out(dtype, white, offset):
    cube = (CUBE[:, :, :3] // 20).astype(dtype)
    cube[:, -1] = white
    with rasterio.open(gdal("x.tif", cube), "r+") as dataset:
        dataset.offsets = [offset] * 3
    assert said(load_scene("x.tif"), f"set dataset.nodata={white}")
    assert load_scene("x.tif", nodata=white).valid.sum() == 24 * 29


@pytest.mark.parametrize("hole", [np.s_[:], np.s_[2]])
def test_no_pixel_mixes_two_dates(hole):
    may, june = CUBE.copy(), CUBE + np.int16([90, -90] * 3)
    may[8:16, 10:20, hole] = -9
    tile("t1.tif", may, 0, 0, 24, 20), tile("t2.tif", june, 0, 10, 24, 20)
    scene = load_scene("t?.tif", LABELS, nodata=-9)
    expected = np.concatenate([may[:, :20], june[:, 20:]], axis=1)
    expected[8:16, 10:20] = june[8:16, 10:20]
    np.testing.assert_array_equal(scene.cube, expected)
    assert said(scene, "overlap, by 240 pixels")
    np.testing.assert_array_equal(mapped(scene, "t?.tif"), TRUTH)


def test_a_tiles_own_map_is_made_of_its_own_pixels():
    changed = CUBE.copy()
    changed[:3, 10:20] = CUBE[:3, 20:]
    tile("t1.tif", CUBE, 0, 0, 24, 20), tile("t2.tif", changed, 0, 10, 24, 20)
    mapped(load_scene(CUBE, LABELS), "t?.tif", output="maps")
    with rasterio.open("maps/t2_map.tif") as dataset:
        assert (dataset.read(1)[:3] == 3).all()


def ground_of(scene, mask):
    """The cells of TRANSFORM's grid that the pixels of a mask show."""
    first, cells = scene.frames[0].georeference, set()
    for frame in scene.frames:
        grid = frame.georeference
        centres = np.argwhere(mask[frame.window])[:, ::-1] + 0.5
        if len(centres):
            points = centres @ grid.matrix[:2, :2].T + grid.matrix[:2, 2]
            cells |= set(map(tuple, np.floor(first.pixels_of(points, grid.crs)).astype(int)))
    return cells


@pytest.mark.parametrize("form", ["joined", "apart", "off the grid", "other zone", "touching"])
@pytest.mark.parametrize("split", ["fields", "blocks", "all", "images"])
def test_no_ground_or_polygon_is_on_both_sides(form, split):
    squares = [(left, top) for left in range(1, 29, 4) for top in range(1, 23, 4)]
    shapes = [box(left, top, left + 3, top + 3) for left, top in squares]
    labels = vector("y.gpkg", shapes, label=[1 + n % 4 for n in range(len(squares))])
    first = tile("a.tif", CUBE, 0, 0, 24, 10 if form == "touching" else 19)
    shift = 10.25 if form in ("off the grid", "touching") else 10
    place = {"transform": TRANSFORM @ Affine.translation(shift, 0)}
    if form == "other zone":
        bounds = rasterio.transform.array_bounds(24, 20, place["transform"])
        moved = calculate_default_transform("EPSG:32633", "EPSG:32634", 20, 24, *bounds)[0]
        place = {"transform": moved, "crs": "EPSG:32634"}
    images = [first, gdal("b.tif", CUBE[:, 10:] + 1, **place)]
    scene = load_scene(images, labels, combine="images" if form == "apart" else None)
    assert (scene.georeference is not None) == (form == "joined")
    assert len(np.unique(scene.fields[scene.labelled])) == len(squares)
    options = {"blocks": {"count": 5, "buffer": 1}, "all": {}}.get(split, {"count": 20})
    for seed in range(2):
        drawn = make_split(split, **options).split(scene, seed)
        for own in drawn.folds or [drawn]:
            assert not ground_of(scene, own.train) & ground_of(scene, own.test)
            if split in ("fields", "images"):
                assert not set(scene.fields[own.train]) & set(scene.fields[own.test])


def test_two_dates_with_a_label_map_share_their_fields():
    images = [gdal("may.tif", CUBE), gdal("june.tif", CUBE + 9)]
    scene = load_scene(images, gdal("y.tif", LABELS), combine="images")
    assert len(np.unique(scene.fields[scene.labelled])) == 3
    assert "holds for this ground alone" in make_split("images").split(scene, 0).notes[1]


def test_images_and_masks_pair_by_number():
    for n, mask in zip((1, 2, 3, 10), ("01", "03", "10", "11"), strict=True):
        npy(f"image{n}.npy", CUBE[: 10 + n])
        npy(f"mask_{mask}.npy", np.full_like(LABELS[: 10 + int(mask)], int(mask)))
    with pytest.raises(UserError, match=r"without labels: image2\. .* an image: mask_11\."):
        load_scene("image*.npy", "mask*.npy")
    masks = ["mask_10.npy", "mask_01.npy", "mask_03.npy"]
    with pytest.raises(UserError, match=r"without labels: image2\. Leave"):
        load_scene("image*.npy", masks)
    scene = load_scene([f"image{n}.npy" for n in (1, 3, 10)], masks)
    assert [scene.labels[frame.window].max() for frame in scene.frames] == [1, 3, 10]
    scene = load_scene([CUBE[:20], CUBE[:11], CUBE[:13]], masks)
    assert [scene.labels[frame.window].max() for frame in scene.frames] == [10, 1, 3]


@pytest.mark.parametrize(
    ("images", "labels", "expected"),
    [
        ("S2_1_20200501 S2_2_20200607", "gt02 gt01", [1, 0]),
        ("r0c1 r1c0 r1c1", "m_01_01 m_00_01 m_01_00", [1, 2, 0]),
        ("Oslo_may Rome_june Bern_may", "gt_rome gt_oslo gt_pisa", [1, 0, None]),
        ("a b", "x y", [None, None]),
    ],
)
def test_the_part_of_the_names_that_pairs_them(images, labels, expected):
    assert partners(images.split(), labels.split()) == expected


@pytest.mark.parametrize("form", ["{t}_{d}_B{b}", "B{b}_{d}_{t}", "{t}/{d}_B{b}"])
def test_files_by_tile_band_and_date(form):
    for name, left in (("west", 0), ("east", 15)):
        Path("in", name).mkdir(parents=True)
        for n in range(6):
            file = form.format(t=name, d=("20200501", "20200601")[n // 3], b=n % 3 + 2)
            last = tile(f"in/{file}.tif", CUBE[:, :, n], 0, left, 24, 15)
    order = [0, 3, 1, 4, 2, 5] if form.startswith("B") else range(6)
    for combine in (None, "bands"):
        scene = load_scene("in/**/*.tif", LABELS, combine=combine)
        np.testing.assert_array_equal(scene.cube, CUBE[:, :, order])
        assert said(scene, "Read 12 files as 2 images of 6 bands")
        np.testing.assert_array_equal(mapped(scene, "in/**/*.tif"), TRUTH)
    dates = load_scene("in/**/*.tif", combine="images")
    assert (dates.cube.shape[2], len(dates.frames), dates.valid.sum()) == (3, 4, 2 * 24 * 30)
    last.unlink()
    for combine in (None, "bands"):
        with pytest.raises(UserError, match="different band files"):
            load_scene("in/**/*.tif", combine=combine)


def test_the_smaller_pixel_wins_and_unlike_scales_are_pointed_out():
    fine = TRANSFORM @ Affine.scale(1 / 3)
    heights = np.random.default_rng(0).uniform(0, 9, (60, 60)).astype("f4")
    wide = gdal("height.tif", heights, transform=TRANSFORM @ Affine.translation(-5, -5))
    scene = load_scene([wide, gdal("cube.tif", CUBE, transform=fine)], LABELS, combine="bands")
    assert_placed(scene, fine)
    np.testing.assert_array_equal(scene.cube[:, :, 1:], CUBE)
    np.testing.assert_array_equal(scene.cube[::3, ::3, 0], heights[5:13, 5:15])
    assert said(scene, "very different scales") and said(scene, "98% of height.tif lies outside")
    np.testing.assert_array_equal(mapped(scene, "[height.tif,cube.tif]"), TRUTH)


def drone(path, order, names):
    cube = np.dstack([CUBE[:, :, :5], np.full((24, 30), 255, "i2")])[:, :, order]
    with rasterio.open(gdal(path, cube), "r+") as dataset:
        dataset.descriptions = [[*names, None][band] for band in order]
        dataset.colorinterp = [
            ColorInterp.alpha if b == 5 else ColorInterp.undefined for b in order
        ]
    return path


@pytest.mark.parametrize("order", [[2, 1, 0, 4, 3, 5], [5, 4, 3, 2, 1, 0]])
@pytest.mark.parametrize("last", [("NIR", "Near infrared"), (None, None)])
def test_named_bands_beside_an_unnamed_alpha(order, last):
    first = drone("a.tif", range(6), ["Blue", "Green", "Red", "Rededge", last[0]])
    other = drone("b.tif", order, ["blue", "green", "red", "red edge", last[1]])
    np.testing.assert_array_equal(mapped(load_scene(first, LABELS), other), TRUTH)
    scene = load_scene([first, other], combine="images")
    np.testing.assert_array_equal(scene.cube[scene.frames[1].window], CUBE[:, :, :5])


@pytest.mark.parametrize(
    "pattern", ["run [2]/*.tif", "*/x [[]a]_B[12].tif", "r*/x [a]_*", "run [2]"]
)
def test_brackets_in_a_name_are_no_pattern(pattern):
    Path("run [2]").mkdir()
    for n in range(2):
        gdal(f"run [2]/x [a]_B{n + 1}.tif", CUBE[:, :, n])
    np.testing.assert_array_equal(load_scene(pattern).cube, CUBE[:, :, :2])


def test_a_folders_images_of_another_format_are_counted():
    Path("in").mkdir()
    gdal("in/a.tif", CUBE), npy("in/b.npy", CUBE), npy("in/y.npy", LABELS)
    assert said(load_scene("in", "in/y.npy"), "Left out b.npy: of another format than a.tif")
