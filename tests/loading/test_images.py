from pathlib import Path

import numpy as np
import pytest
import rasterio

from hsi_exp import UserError, load_scene
from tests.writers import FORMATS, MAP_INFO, TRANSFORM, envi, gdal, matlab, npy, npz


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_scene(tmp_path, monkeypatch, cube, labels, form):
    monkeypatch.setenv("HOME", str(tmp_path))
    (folder := tmp_path / "Forêt d'été").mkdir()
    path = FORMATS[form](folder, cube)
    scene = load_scene(f"~/{folder.name}/{path.name}", npy("labels.npy", labels))
    np.testing.assert_array_equal(scene.cube, cube)
    np.testing.assert_array_equal(scene.labels, labels)
    assert scene.valid.all()


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_several_cubes_are_listed_with_the_key_to_set(cube, labels, version):
    path = matlab("x.mat", version, raw=cube, smooth=cube + 1, gt=labels, note=np.ones((2, 2)))
    with pytest.raises(UserError, match=r"raw \(7, 5, 3\), smooth \(7, 5, 3\).*dataset\.image_key"):
        load_scene(path)
    scene = load_scene(path, image_key="smooth")
    np.testing.assert_array_equal(scene.cube, cube + 1)
    np.testing.assert_array_equal(scene.labels, labels)
    with pytest.raises(UserError, match="Did you mean 'smooth'"):
        load_scene(path, image_key="smoth")


def test_axes_that_the_labels_cannot_decide_are_asked_for():
    cube = np.arange(64).reshape(4, 4, 4)
    path = npz("x.npz", cube=cube, gt=np.eye(4))
    with pytest.raises(UserError, match=r"dataset\.axes=bands_first"):
        load_scene(path)
    np.testing.assert_array_equal(
        load_scene(path, axes="bands_first").cube, cube.transpose(1, 2, 0)
    )


@pytest.mark.parametrize("name", ["x", "x.img", "x.DAT", "x.weird", "x.txt"])
@pytest.mark.parametrize("header", ["x.hdr", "x.HDR", "{}.hdr"])
def test_envi_opens_by_either_file(cube, name, header):
    header = envi(name, cube).rename(header.format(name))
    Path("x.png").write_bytes(b"a quicklook")
    for path in (name, header):
        np.testing.assert_array_equal(load_scene(path).cube, cube)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.upper().encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("latin-1"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\nbands", "\n; bands = 9 {\nbands").encode(),
        lambda text: text.replace("byte order = 0\n", "").replace(" = ", "\t=").encode(),
    ],
)
def test_envi_headers_as_people_save_them(cube, save):
    fields = {"description": "{Forêt,\n lines = 99}", "wavelength": [450, 550.5, 650]}
    header = envi("x.img", cube, "bil", map_info=MAP_INFO, **fields)
    header.write_bytes(save(header.read_text(encoding="utf-8")))
    scene = load_scene(header)
    np.testing.assert_array_equal(scene.cube, cube)
    assert scene.wavelengths.tolist() == [450, 550.5, 650]
    assert scene.georeference.transform == tuple(TRANSFORM)[:6]
    assert rasterio.CRS.from_wkt(scene.georeference.crs).to_epsg() == 32633


def test_bad_bands_are_dropped_and_said(random):
    cube = random.random((4, 5, 7)).astype("f4")
    cube[:, :, 2], cube[:, :, 3] = np.nan, -9999
    fields = {"bbl": [0, 1, 1, 1, 1, 1, 1], "data_ignore_value": -9999}
    scene = load_scene(envi("x.img", cube, wavelength=list(range(7)), **fields), drop_bands=["6-7"])
    np.testing.assert_array_equal(scene.cube, cube[:, :, [1, 4]])
    assert (scene.valid.all(), scene.wavelengths.tolist()) == (True, [1, 4])
    assert [note.split(": ")[1] for note in scene.notes] == ["6-7.", "1.", "3-4."]
    with pytest.raises(UserError, match="numbered from 1 to 7"):
        load_scene("x.img", drop_bands=[0])


def test_invalid_pixels_lose_their_values_and_labels(cube, labels):
    cube = cube.astype("f4")
    cube[0, 1, 0], cube[0, 2, 1], cube[0, 3], cube[1, 0, 2] = np.nan, np.inf, -9999.9, -3.4e38
    scene = load_scene(gdal("x.tif", cube, nodata=-9999.9), npy("y.npy", labels))
    assert np.flatnonzero(~scene.valid).tolist() == [1, 2, 3, 5]
    assert not scene.cube[~scene.valid].any()
    assert not scene.labelled[~scene.valid].any()


def test_a_no_data_value_of_zero_must_be_in_every_band(cube):
    cube[0, 0], cube[0, 1, 0] = 0, 0
    assert np.flatnonzero(~load_scene(npy("x.npy", cube), nodata=0).valid).tolist() == [0]


def test_a_geotiffs_mask_and_wavelengths_are_kept(cube):
    with rasterio.open(gdal("x.tif", cube), "r+") as dataset:
        dataset.write_mask(np.arange(35).reshape(7, 5) > 1)
        dataset.descriptions = ("450 nm", "b2 (550.5 Nanometers)", "650nm")
    scene = load_scene("x.tif")
    assert (scene.valid.sum(), scene.wavelengths.tolist()) == (33, [450, 550.5, 650])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<!DOCTYPE html><html>403</html>", "HTML page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00", "Git LFS pointer"),
        (b"", "is empty"),
        (b"just words", "no MATLAB v5 header"),
    ],
)
def test_stand_ins_are_refused_with_the_cause(content, cause):
    Path("x.mat").write_bytes(content)
    with pytest.raises(UserError, match=cause):
        load_scene("x.mat")


def test_a_short_envi_file_is_never_padded(cube):
    header = envi("x.img", cube)
    Path("x.img").write_bytes(Path("x.img").read_bytes()[:-2])
    with pytest.raises(UserError, match=r"shorter than its header says.* 208 bytes.* 210"):
        load_scene(header)


def test_pickles_are_never_loaded():
    np.save("x.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(UserError, match="pickled"):
        load_scene("x.npy")


def test_sizes_are_refused_before_anything_is_read(cube, monkeypatch):
    with pytest.raises(UserError, match=r"2,000,000 x 5 x 3 \(about 0\.1 GB\), past the limit"):
        load_scene(envi("x.img", cube, lines=2_000_000))
    monkeypatch.setenv("HSI_EXP_MEMORY_GB", "8")
    profile = {"count": 200, "dtype": "int16", "tiled": True, "sparse_ok": True}
    rasterio.open("x.tif", "w", "GTiff", 20_000, 20_000, transform=TRANSFORM, **profile).close()
    with pytest.raises(UserError, match=r"needs about 309\.94 GB of memory"):
        load_scene("x.tif")


REAL_IMAGES = {
    "scenes/UPavia_Subset.mat": (140, 80, 103),
    "scenes/testKSC1.mat": (3784, 1, 176),
    "formats/ang20150422t163638_corr_v1e_img_4000-4010_550-560.img": (10, 10, 373),
    "formats/cubus_gamsberg_subset": (25, 10, 189),
    "formats/toy.hdr": (167, 150, 4),
    "formats/meris_radiance_1.hdr": (184, 221, 1),
    "formats/enmap_potsdam_tile_128_0.tif": (32, 32, 218),
    "formats/mississippi.lan": (512, 512, 7),
    "formats/testfile14.mat": (3, 4, 2),
}
REAL_LABELS = {
    "PaviaU_gt.mat": ((610, 340), 42_776),
    "KSC_gt.mat": ((512, 614), 5211),
    "Botswana_gt.mat": ((1476, 256), 3248),
    "Salinas_gt.mat": ((512, 217), 54_129),
    "Indian_pines_gt.mat": ((145, 145), 10_249),
    "92AV3GT.GIS": ((145, 145), 10_366),
    "TRpavia_fixed.mat": ((610, 340), 3921),
    "TSpavia_fixed.mat": ((610, 340), 40_002),
    "IndianTR123_temp123.tif": ((145, 145), 695),
    "IndianTE123_temp123.tif": ((145, 145), 9671),
}


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.parametrize("name", REAL_IMAGES)
def test_real_images(real_data, name):
    scene = load_scene(real_data / name)
    assert scene.cube.shape == REAL_IMAGES[name]
    if not name.endswith(".mat"):
        data = name.replace("toy.hdr", "toy.bil").replace(".hdr", ".img")
        with rasterio.open(real_data / data) as dataset:
            np.testing.assert_array_equal(
                scene.cube, dataset.read()[scene.bands].transpose(1, 2, 0)
            )


@pytest.mark.parametrize("name", REAL_LABELS)
def test_real_label_maps(real_data, name):
    shape, count = REAL_LABELS[name]
    scene = load_scene(npy("x.npy", np.ones((*shape, 2), "u1")), real_data / "labels" / name)
    assert scene.labelled.sum() == count


def test_real_values_and_metadata(real_data):
    def scene(part, labels=None):
        (name,) = [name for name in REAL_IMAGES if part in name]
        return load_scene(real_data / name, labels and next(real_data.glob(f"formats/{labels}")))

    assert (scene("meris").cube.min(), scene("meris").cube.max()) == (6225, 12_472)
    assert (scene("mississippi").cube.min(), scene("mississippi").cube.max()) == (0, 191)
    assert (scene("UPavia").labelled.sum(), len(scene("UPavia").class_ids)) == (2928, 8)
    assert scene("KSC").class_ids == list(range(10))
    assert scene("enmap", "*labels.tif").class_ids == [1, 2, 3, 4, 5]
    minerals = scene("ang2015", "*class.hdr")
    assert minerals.class_names[1].startswith("Azurite")
    assert minerals.class_colors[1] == (255, 0, 0)


def test_an_array_of_rows_and_columns_is_an_image_of_one_band(cube, labels):
    np.testing.assert_array_equal(load_scene(cube[:, :, 0], labels).cube, cube[:, :, :1])
