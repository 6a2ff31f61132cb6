"""Landsat and Sentinel-2 products, quality bands and masks, from loading to the written map."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio import Affine

from hsi_exp import load_model, load_scene, make_method
from hsi_exp.cli import main
from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.sensors.product import in_blocks
from tests.release import RELEASES, python_with, released_code
from tests.writers import TRANSFORM, gdal

PRODUCTS = Path(os.environ.get("HSI_EXP_TEST_DATA", "absent")).resolve() / "products"
real = pytest.mark.skipif(not PRODUCTS.is_dir(), reason="needs HSI_EXP_TEST_DATA")

LABELS = np.tile(np.arange(30) // 6 + 1, (24, 1)).astype("u1")
CLOUD, SHADOW = np.s_[:2, :], np.s_[2:4, :10]
CLEAR = np.ones(LABELS.shape, bool)
CLEAR[CLOUD] = CLEAR[SHADOW] = False
NOISE = np.random.default_rng(0).normal(0, 0.002, LABELS.shape)
#: The colour of each band number, as an index of `reflectance`.
OLI, ETM = {n: n for n in range(1, 8)}, {1: 2, 2: 3, 3: 4, 4: 5, 5: 6, 7: 7}
MSI = {"B02": 10, "B03": 10, "B04": 10, "B05": 20, "B06": 20, "B07": 20, "B08": 10}
MSI |= {"B8A": 20, "B11": 20, "B12": 20}


def reflectance(colour):
    return np.random.default_rng(colour).uniform(0.05, 0.5, 6)[LABELS] + NOISE


def flags(clear, cloud, shadow):
    values = np.full(LABELS.shape, clear, "u2")
    values[CLOUD], values[SHADOW] = cloud, shadow
    return values


def landsat(craft="LC08", level="L2SP"):
    name = f"{craft}_{level}_021030_20100109_20200911_02_T1"
    folder, bands = Path(craft + level), OLI if craft[3] in "89" else ETM
    folder.mkdir()
    is_l2 = level == "L2SP"
    contents = {"LANDSAT_PRODUCT_ID": name, "PROCESSING_LEVEL": level}
    contents["FILE_NAME_QUALITY_L1_PIXEL"] = f"{name}_QA_PIXEL.TIF"
    scaling = {}
    for n, colour in bands.items():
        file = contents[f"FILE_NAME_BAND_{n}"] = f"{name}_{'SR_' * is_l2}B{n}.TIF"
        gain, offset, sun = (2.75e-5, -0.2, 1) if is_l2 else (2e-5, -0.1, 0.5)
        stored = np.round((reflectance(colour) * sun - offset) / gain).astype("u2")
        gdal(folder / file, stored, nodata=0)
        scaling |= {f"REFLECTANCE_MULT_BAND_{n}": gain, f"REFLECTANCE_ADD_BAND_{n}": offset}
    gdal(folder / f"{name}_ST_B10.TIF", (40000 + 1e5 * NOISE).astype("u2"), nodata=0)
    gdal(folder / f"{name}_QA_PIXEL.TIF", flags(21824, 22280, 23888), nodata=1)
    group = "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS" if is_l2 else "LEVEL1_RADIOMETRIC_RESCALING"
    groups = {"PRODUCT_CONTENTS": contents, "IMAGE_ATTRIBUTES": {"SUN_ELEVATION": 30}}
    text = json.dumps({"LANDSAT_METADATA_FILE": groups | {group: scaling}})
    (folder / f"{name}_MTL.json").write_text(text)
    return folder


def sentinel(year, offset):
    """Imitated images around a real product's metadata."""
    (source,) = (PRODUCTS / "metadata").glob(f"S2A_MSIL2A_{year}*")
    folder = Path(source.name)
    folder.mkdir()
    text = Path(shutil.copyfile(source / "MTD_MSIL2A.xml", folder / "MTD_MSIL2A.xml")).read_text()
    names = [part.split("<")[0] for part in text.split("<IMAGE_FILE>")[1:]]
    layers = {b: np.round(reflectance(n) * 10000 + offset) for n, b in enumerate(MSI)}
    for band, values in (layers | {"SCL": flags(4, 9, 3)}).items():
        metres = MSI.get(band, 20)
        (name,) = (name for name in names if name.endswith(f"_{band}_{metres}m"))
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        step, path = metres // 10, folder / f"{name}.jp2"
        grid = {"transform": TRANSFORM @ Affine.scale(step), "quality": 100, "reversible": True}
        gdal(path, values[::step, ::step].astype("u2"), "JP2OpenJPEG", **grid)
    return folder


def stack(**quality):
    layers = {f"B{n}": (reflectance(n) * 10000).astype("u2") for n in (2, 3, 4, 8)} | quality
    with rasterio.open(gdal("stack.tif", np.dstack(list(layers.values()))), "r+") as file:
        file.descriptions = list(layers)
    return "stack.tif"


def trained(image, **options):
    make_method("crc", tune="none").fit(load_scene(image, LABELS, **options)).save("model")


def mapped(image, *options):
    assert not main(["predict", "model=model", f"image={image}", "output=map.tif", *options])
    with rasterio.open("map.tif") as file:
        return file.read(1)


@real
@pytest.mark.parametrize("ending", ["", "*MTL.txt", "*MTL.xml", "*MTL.json", "*SR_B?.TIF"])
def test_a_real_landsat_product(ending):
    folder = PRODUCTS / "landsat8"
    scene = load_scene(next(folder.glob(ending)) if "MTL" in ending else folder / ending)
    assert scene.valid.sum() == 21_334
    assert scene.wavelengths.tolist() == [443, 482, 561, 655, 865, 1609, 2201]
    with rasterio.open(next(folder.glob("*SR_B5.TIF"))) as file:
        expected = file.read(1)[scene.valid] * 2.75e-5 - 0.2
    np.testing.assert_allclose(scene.cube[scene.valid, 4], expected, atol=1e-6)
    assert sum("QA_PIXEL masks 240,810 of 262,144" in note for note in scene.notes) == 1


@real
def test_landsat_7s_real_metadata_gives_the_level_2_calibration():
    folder = landsat("LE07")
    next(folder.glob("*MTL.json")).unlink()
    shutil.copy(next(PRODUCTS.glob("metadata/LE07*")), folder)
    scene = load_scene(folder)
    np.testing.assert_allclose(scene.cube[CLEAR, 0], reflectance(2)[CLEAR], atol=2e-5)


@pytest.mark.parametrize("craft", ["LT04", "LT05", "LC09"])
@pytest.mark.parametrize("level", ["L2SP", "L1TP"])
def test_landsat_is_reflectance_with_clouds_counted(craft, level):
    folder = landsat(craft, level)
    scene = load_scene(folder)
    np.testing.assert_array_equal(scene.valid, CLEAR)
    np.testing.assert_allclose(scene.cube[CLEAR, -1], reflectance(7)[CLEAR], atol=3e-5)
    assert "60 cloud, 20 cloud shadow" in scene.notes[0]
    assert ("top-of-atmosphere" in scene.notes[0]) == (level == "L1TP")
    assert load_scene(folder, clouds="keep").valid.all()


@pytest.mark.parametrize(("first", "second"), [("", ""), ("*SR_B*", "*SR_B*"), ("*SR_B*", "")])
@pytest.mark.slow
def test_a_model_of_landsat_7_maps_landsat_8_by_wavelength(first, second):
    trained(landsat("LE07") / first)
    image = landsat() / second
    np.testing.assert_array_equal(mapped(image, "tile=7"), LABELS * CLEAR)
    np.testing.assert_array_equal(load_model("model").predict(load_scene(image)), LABELS * CLEAR)
    np.testing.assert_array_equal(mapped(image, "clouds=keep"), LABELS)


def test_equal_numbers_of_two_landsats_are_never_matched():
    old, new = landsat("LE07"), landsat()
    height = gdal("height.tif", NOISE)
    for bands, more in (("*SR_B[237].TIF", []), ("*SR_B[123457].TIF", [height])):
        trained([old / bands, *more])
        with pytest.raises(UserError, match="bands differ"):
            load_model("model").predict(load_scene([new / bands, *more]))


@pytest.mark.slow
def test_band_files_without_their_metadata_still_have_wavelengths():
    old, new = landsat("LE07"), landsat()
    for path in Path().glob("*/*MTL.json"):
        path.unlink()
    trained(old / "*SR_B*")
    np.testing.assert_array_equal(mapped(new / "*SR_B*"), LABELS)


@real
@pytest.mark.slow
def test_sentinel_2_gives_one_map_before_and_after_the_offset():
    before, after = sentinel(2019, 0), sentinel(2023, 1000)
    scene = load_scene(after / "MTD_MSIL2A.xml")
    assert scene.band_names == list(MSI) and scene.wavelengths[[0, -1]].tolist() == [492.7, 2202.4]
    np.testing.assert_allclose(scene.cube[CLEAR, 0], reflectance(0)[CLEAR], atol=1e-4)
    for first, second in ((before, after), (after, before)):
        for part in ("", "GRANULE/*/IMG_DATA/R10m/*_B0*.jp2"):
            trained(first / part)
            np.testing.assert_array_equal(mapped(second / part, "tile=7"), LABELS * CLEAR)


def test_strips_read_in_blocks_are_the_same_and_decode_each_block_once():
    values, reads = np.arange(2500 * 4).reshape(2500, 4, 1), []
    raster = Raster.of_array(Path("band"), values)
    raster.window = lambda rows, columns: reads.append(rows) or values[rows, columns]
    blocks = in_blocks(raster)
    for top in range(0, 2500, 23):
        area = np.s_[max(0, top - 5) : top + 28, 1:]
        np.testing.assert_array_equal(blocks.read(*area), values[area])
    assert len(reads) == 3


def test_two_products_have_a_note_and_a_mask_each():
    scene = load_scene([landsat("LC08"), landsat("LC09")], combine="images")
    assert scene.valid.sum() == 2 * CLEAR.sum()
    assert [note[:4] for note in scene.notes if "QA_PIXEL masks 80" in note] == ["LC08", "LC09"]


@pytest.mark.slow
def test_quality_bands_of_a_stack_are_its_mask():
    image = stack(SCL=flags(4, 4, 3), QA60=flags(0, 1024, 0), MSK_CLDPRB=flags(0, 90, 5))
    scene = load_scene(image, drop_bands=["B03", 5])
    assert scene.band_names == ["B2", "B4", "B8"]
    assert "60 cloud, 20 cloud shadow" in scene.notes[0]
    kept = load_scene(image, clouds="keep")
    assert kept.valid.all() and kept.cube.shape[2] == 4
    trained(image)
    np.testing.assert_array_equal(mapped(image, "tile=7"), LABELS * CLEAR)
    with pytest.raises(UserError, match="B9"):
        load_scene(image, drop_bands="B9")


def test_a_quality_file_among_band_files_is_their_mask():
    Path("bands").mkdir()
    files = [gdal(f"bands/B0{n}.tif", reflectance(n)) for n in (2, 3, 4)]
    files.insert(0, gdal("bands/SCL.tif", flags(4, 8, 3)))
    for given in (files, "bands"):
        scene = load_scene(given)
        assert scene.band_names == ["B02", "B03", "B04"]
        np.testing.assert_array_equal(scene.valid, CLEAR)


@pytest.mark.parametrize(
    ("layer", "cause"), [(flags(9, 9, 9), "720 cloud"), (flags(4, 9, 3) / 1e4, "fractions")]
)
def test_a_quality_band_that_leaves_nothing_is_refused(layer, cause):
    with pytest.raises(UserError, match=f"{cause}.*clouds=keep"):
        load_scene(stack(SCL=layer))


@pytest.mark.slow
def test_a_mask_in_any_form_leaves_its_pixels_out():
    hidden = np.zeros(LABELS.shape, bool)
    hidden[4:10, 2:8] = True
    ring = [TRANSFORM @ corner for corner in ((2, 4), (8, 4), (8, 10), (2, 10), (2, 4))]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    crs = {"type": "name", "properties": {"name": "EPSG:32633"}}
    collection = {"type": "FeatureCollection", "crs": crs, "features": [feature]}
    Path("mask.geojson").write_text(json.dumps(collection))
    coarse = TRANSFORM @ Affine.scale(2)
    gdal("coarse.tif", hidden[:12:2, ::2].astype("u1") * 255, transform=coarse)
    image = stack()
    trained(image, mask=hidden)
    np.testing.assert_array_equal(mapped(image), LABELS)
    for mask in ("mask.geojson", "coarse.tif", gdal("same.tif", hidden.astype("u1"), nodata=0)):
        scene = load_scene(image, mask=mask)
        np.testing.assert_array_equal(scene.valid, ~hidden)
        assert "leaves out 36 pixels" in scene.notes[0]
        np.testing.assert_array_equal(mapped(image, f"mask={mask}", "tile=7"), LABELS * ~hidden)
    with pytest.raises(UserError, match="24 x 30"):
        load_scene(image, mask=hidden[1:])
    with pytest.raises(UserError, match="leaves out 720 pixels"):
        load_scene(image, mask=LABELS)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_models_of_a_release_give_their_maps_from_the_same_files(release, tmp_path):
    images = [stack(SCL=flags(4, 9, 3), QA60=flags(0, 1024, 0))]
    if release != RELEASES[0]:  # The first one read no folders.
        images += [str(landsat()), str(landsat("LE07") / "*SR_B*")]
    gdal("labels.tif", LABELS)
    script = f"""
import glob, shutil
from hsi_exp.cli import main
for n, image in enumerate({images}):
    data = ["dataset=files", f"dataset.image='{{image}}'", "dataset.labels=labels.tif"]
    assert not main(["run", *data, "method=crc", "tune=none", f"output=run{{n}}"])
    (found,) = glob.glob(f"run{{n}}/**/model.json", recursive=True)
    shutil.copytree(found.removesuffix("model.json"), f"model{{n}}")
    assert not main(["predict", f"model=model{{n}}", f"image={{image}}", f"output=old{{n}}.tif"])
"""
    python_with(released_code(release), "-c", script, cwd=tmp_path)
    for number, image in enumerate(images):
        shutil.rmtree("model", ignore_errors=True)
        Path(f"model{number}").rename("model")
        with rasterio.open(f"old{number}.tif") as file:
            old = file.read(1)
        assert old.all()
        np.testing.assert_array_equal(mapped(image), old)
        np.testing.assert_array_equal(load_model("model").predict(load_scene(image)), old)
    if len(images) > 1:
        with pytest.raises(UserError, match="numbers its bands otherwise"):
            load_model("model").predict(load_scene("LC08L2SP/*SR_B*"))
