"""Imitations of EnMAP and PRISMA products, laid out as their public readers expect."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from hsi_exp import UserError, load_model, load_scene, make_method
from tests.loading.test_encodings import FACTOR, REFLECTANCE, cf
from tests.loading.test_gis_images import assert_placed, said
from tests.loading.test_products import mapped
from tests.release import RELEASES, python_with, released_code
from tests.writers import MAP_INFO, envi, gdal, stripes

CUBE, LABELS = stripes()
WAVELENGTHS = [450, 650, 950, 970, 1400, 2200]
PREFIX = "ENMAP01-____L2A-DT0000001867_20220724T104526Z_008_V010302_20230628T165614Z-"
FIELDS = "HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields"


def enmap(folder, ending=".TIF", offset=0.0):
    """Row 0 is fill, and rows 1 to 3 begin with cloud, shadow and cirrus. Band 5 is empty."""
    Path(folder).mkdir()
    start, cube = f"{folder}/{PREFIX}", CUBE - np.int16(offset * 1e4)
    cube[0] = cube[:, :, 4] = -32768
    if "TIF" in ending:
        gdal(f"{start}SPECTRAL_IMAGE{ending}", cube, nodata=-32768)
    else:
        header = envi(f"{start}SPECTRAL_IMAGE{ending}", cube, ending[1:], map_info=MAP_INFO)
        header.rename(header.with_suffix(".HDR"))
    tail = ending if "TIF" in ending else ".TIF"
    for row, name in enumerate(("CLASSES", "CLOUD", "CLOUDSHADOW", "CIRRUS", "HAZE", "SNOW")):
        flags = np.full((24, 30), name == "CLASSES", "u1")
        flags[row, : 5 if row else 30] = 1 if row else 3
        gdal(f"{start}QL_QUALITY_{name}{tail}", flags)
    gdal(f"{start}QL_VNIR{tail}", np.ones((24, 30, 3), "u1"))
    gdal(f"{start}QL_PIXELMASK{tail}", np.zeros((24, 30, 6), "u1"))
    bands = "".join(
        f'<bandID number="{number}"><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand>'
        f"<GainOfBand>0.0001</GainOfBand><OffsetOfBand>{offset}</OffsetOfBand></bandID>"
        for number, centre in enumerate(WAVELENGTHS, 1)
    )
    Path(f"{start}METADATA.XML").write_text(
        f"<level_X><specific><bandCharacterisation>{bands}</bandCharacterisation></specific>"
        '<product><bandStatistics><bandID number="1"/></bandStatistics></product></level_X>'
    )
    return folder


def prisma(path, top=1.0, low=0.0):
    """Row 0 is fill, and pixel (1, 0) is saturated. The detectors overlap from 950 to 970 nm."""
    with h5py.File(path, "w") as file:
        for name, bands, high in (("Vnir", [3, 1, 0], top), ("Swir", [5, 4, 2], 0.9)):
            stored = ((CUBE[:, :, bands] / 1e4 - low) / (high - low) * 65535).round().astype("u2")
            stored = np.pad(stored, ((0, 0), (0, 0), (1, 0))).transpose(0, 2, 1)
            errors = np.zeros(stored.shape, "u1")
            stored[0], errors[1, :, 0], errors[2, :, 0], errors[:, 0] = 0, 3, 2, 1
            errors[3, 1, 0] = name == "Swir"
            file[f"{FIELDS}/{name.upper()}_Cube"] = stored
            file[f"{FIELDS}/{name.upper()}_PIXEL_L2_ERR_MATRIX"] = errors
            file.attrs[f"List_Cw_{name}"] = np.float32([0, *np.take(WAVELENGTHS, bands)])
            file.attrs[f"List_Cw_{name}_Flags"] = np.uint8([0, 1, 1, 1])
            file.attrs[f"L2Scale{name}Min"], file.attrs[f"L2Scale{name}Max"] = low, high
        file["HDFEOS/SWATHS/PRS_L2D_PCO/Data Fields/Cube"] = np.ones((144, 180), "u2")
        file.attrs["Epsg_Code"] = np.uint32(32633)
        file.attrs["Product_ULcorner_easting"] = np.float32(500_015)
        file.attrs["Product_ULcorner_northing"] = np.float32(4_099_985)
        file.attrs["Product_LRcorner_easting"] = np.float32(500_885)
    return path


@pytest.mark.parametrize("ending", [".TIF", "_COG.TIF", ".BSQ", ".BIL"])
@pytest.mark.parametrize("given", ["", "METADATA.XML", "SPECTRAL_IMAGE{}"])
def test_enmap(ending, given):
    folder = enmap("product", ending, offset=-0.1)
    image = f"{folder}/{PREFIX}{given.format(ending)}" if given else folder
    scene = load_scene(image, gdal("y.tif", LABELS))
    valid = np.ones((24, 30), bool)
    valid[0] = valid[1:4, :5] = False
    np.testing.assert_array_equal(scene.valid, valid)
    np.testing.assert_allclose(scene.cube[valid], np.delete(CUBE, 4, 2)[valid] / 1e4, atol=1e-6)
    assert scene.wavelengths.tolist() == [450, 650, 950, 970, 2200] and said(scene, "Read EnMAP")
    assert_placed(scene)
    assert load_scene(image, clouds="keep").valid.sum() == 23 * 30


def test_an_incomplete_enmap_product():
    start = f"{enmap('product')}/{PREFIX}"
    Path(f"{start}QL_QUALITY_CLOUD.TIF").unlink()
    assert said(load_scene("product"), "lacks the masks QL_QUALITY_CLOUD.")
    gdal(f"{start}SPECTRAL_IMAGE.TIF", CUBE[:, :, :4])
    with pytest.raises(UserError, match="describes 6 bands"):
        load_scene("product")
    Path(f"{start}SPECTRAL_IMAGE.TIF").unlink()
    with pytest.raises(UserError, match="Unpack the whole product"):
        load_scene("product")


@pytest.mark.parametrize(("top", "low"), [(1.0, 0.0), (0.5, -0.05)])
@pytest.mark.parametrize(("key", "bands"), [(None, range(6)), (f"{FIELDS}/VNIR_Cube", [0, 1, 3])])
def test_prisma(top, low, key, bands):
    scene = load_scene(
        prisma("x.he5", top, low), gdal("y.tif", LABELS), image_key=key, units="physical"
    )
    valid = np.ones((24, 30), bool)
    valid[0] = valid[1, 0] = False
    np.testing.assert_array_equal(scene.valid, valid)
    np.testing.assert_allclose(scene.cube[valid], CUBE[valid][:, bands] / 1e4, atol=1e-5)
    np.testing.assert_array_equal(scene.wavelengths, np.take(WAVELENGTHS, bands))
    assert_placed(scene)
    assert said(scene, "Read PRISMA L2D") and not said(scene, "not on a map grid")


@pytest.mark.parametrize("key", [None, f"{FIELDS}/VNIR_Cube", f"{FIELDS}/SWIR_Cube"])
def test_a_model_maps_prisma_files_of_another_scale(key):
    trained = load_scene(prisma("a.he5"), LABELS, image_key=key)
    make_method("crc", tune="none").fit(trained).save("model")
    expected = np.where(trained.valid, np.maximum(LABELS, 1), 0)
    np.testing.assert_array_equal(mapped(prisma("b.he5", top=0.45))[4:], expected[4:])


@pytest.mark.slow
def test_models_of_a_release_give_their_maps(tmp_path):
    """Also from the NetCDF and ENVI files whose values are now decoded otherwise."""
    keys = {
        f"{enmap('product')}/{PREFIX}SPECTRAL_IMAGE.TIF": None,
        prisma("x.he5"): f"{FIELDS}/VNIR_Cube",
        str(envi("offset.img", CUBE, data_offset_values=[-1000] * 6, **FACTOR)): None,
        str(envi("gains.img", CUBE[:, :, :2], **REFLECTANCE)): None,
        cf("bytes.nc", (CUBE // 17).astype("i1"), _Unsigned="true", valid_max=np.int16(230)): None,
    }
    np.save("labels.npy", LABELS)
    script = f"""
import numpy as np
from hsi_exp import load_scene, make_method
for n, (image, key) in enumerate({keys}.items()):
    scene = load_scene(image, "labels.npy", image_key=key)
    model = make_method("crc", tune="none").fit(scene)
    model.save(f"model{{n}}")
    np.save(f"old{{n}}.npy", model.predict(scene))
"""
    python_with(released_code(RELEASES[1]), "-c", script, cwd=tmp_path)
    for number, (image, key) in enumerate(keys.items()):
        old = np.load(f"old{number}.npy")
        assert len(np.unique(old[old > 0])) > 1
        scene = load_scene(image, LABELS, image_key=key)
        np.testing.assert_array_equal(load_model(f"model{number}").predict(scene), old, image)
        Path(f"model{number}").rename("model")
        np.testing.assert_array_equal(mapped(image), old, image)
        shutil.rmtree("model")
