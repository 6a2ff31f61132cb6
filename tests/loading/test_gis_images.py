"""Images as GIS programs and satellite products store them."""

import socket
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import scipy.io
from rasterio import Affine
from rasterio.enums import ColorInterp

from hsi_exp import UserError, load_scene, make_split
from tests.writers import TRANSFORM, envi, gdal, hdf5, matlab, netcdf, npy, pages, stripes, table

CUBE, LABELS = stripes()


def said(scene, text):
    return any(text in note for note in scene.notes)


def assert_placed(scene, transform=TRANSFORM, epsg=32633):
    np.testing.assert_allclose(scene.georeference.transform, tuple(transform)[:6], atol=1e-6)
    assert rasterio.CRS.from_wkt(scene.georeference.crs).to_epsg() == epsg


def test_pages_of_a_tiff_are_bands_and_overviews_are_not():
    cube = stripes(12)[0].astype(np.uint16)
    np.testing.assert_array_equal(load_scene(pages("pages.tif", cube)).cube, cube)
    with rasterio.open(gdal("x.tif", CUBE[:, :, 0]), "r+") as dataset:
        dataset.build_overviews([2, 4])
    assert load_scene("x.tif").cube.shape == (24, 30, 1)


@pytest.mark.parametrize("order", ["byx", "yxb", "xyb"])
@pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_cf_netcdf_is_north_up_and_georeferenced(version, order):
    path = netcdf("x.nc", version, order, reflectance=CUBE, labels=LABELS.astype("i2"))
    for scene in (load_scene(path), load_scene(path, gdal("y.tif", LABELS))):
        np.testing.assert_array_equal(scene.cube, CUBE)
        np.testing.assert_array_equal(scene.labels, LABELS)
        assert_placed(scene)


def test_netcdf_as_gdal_writes_it_and_without_wkt():
    import netCDF4
    import rasterio.shutil

    rasterio.shutil.copy(gdal("x.tif", CUBE), "x.nc", driver="netCDF")
    np.testing.assert_array_equal(load_scene("x.nc").cube, CUBE)
    with netCDF4.Dataset(netcdf("y.nc", cube=CUBE), "a") as file:
        file["crs"].delncattr("crs_wkt")
    np.testing.assert_array_equal(load_scene("y.nc", gdal("y.tif", LABELS)).labels, LABELS)
    Path("x.nc").write_bytes(Path("x.nc").read_bytes()[:-99])
    with pytest.raises(UserError, match="cannot be read"):
        load_scene("x.nc")


@pytest.mark.parametrize("name", ["quality_flags", "cloud_class", "something"])
def test_no_labels_are_guessed_from_a_products_layers(name):
    scene = load_scene(hdf5("x.h5", cube=CUBE, **{name: LABELS}))
    assert not scene.class_ids and said(scene, f"Not taken as labels: group/{name}")
    assert load_scene("x.h5", labels_key=f"group/{name}").class_ids == [1, 2, 3]
    assert said(load_scene(hdf5("y.h5", cube=CUBE, gt=LABELS, qa=LABELS)), "Took group/gt as")


def test_a_true_alpha_masks_and_a_measured_band_stays():
    cube = (CUBE // 20).astype(np.uint8)
    cube[:, :, 5] = 255 * (LABELS > 0)
    with rasterio.open(gdal("five.tif", cube), "r+") as dataset:
        dataset.colorinterp = [ColorInterp.gray, *[ColorInterp.undefined] * 4, ColorInterp.alpha]
    scene = load_scene("five.tif")
    assert scene.cube.shape[2] == 5 and (scene.valid == (LABELS > 0)).all()
    cube[0, 0, 3] = 0
    scene = load_scene(gdal("nir.tif", cube[:, :, :4]))
    np.testing.assert_array_equal(scene.cube, cube[:, :, :4])
    assert scene.valid.all() and said(scene, "tagged as alpha")
    assert load_scene("nir.tif", alpha="mask").cube.shape[2] == 3


@pytest.mark.parametrize(
    "written", ["rotation=30", "rotation = 30.0", "units=Meters, Rotation =30"]
)
@pytest.mark.parametrize("height", [30, 20])
def test_envi_rotation_turns_about_the_tie_pixel(written, height):
    info = f"{{UTM, 16, 11, 500000, 4100000, 30, {height}, 33, North, WGS-84, {written}}}"
    turned = (
        Affine.translation(500_000, 4_100_000) @ Affine.rotation(30) @ Affine.scale(30, -height)
    )
    assert_placed(
        load_scene(envi("x.img", CUBE, map_info=info)), turned @ Affine.translation(-15, -10)
    )


@pytest.mark.parametrize(
    ("ending", "epsg", "assumed"),
    [
        ("33, North, ETRS89", 25833, False),
        ("54, North, Tokyo, units=Meters", 3095, False),
        ("17, North, North America 1927", 26717, False),
        ("17, North", 32617, True),
        ("33, South, Atlantis", 32733, True),
    ],
)
def test_envi_datums(ending, epsg, assumed):
    info = f"{{UTM, 1, 1, 500000, 4100000, 30, 30, {ending}}}"
    scene = load_scene(envi("x.img", CUBE, map_info=info))
    assert_placed(scene, epsg=epsg)
    assert said(scene, "took it as WGS 84") == assumed


NAMES = ["B2", "B3", "B8", "B8A", "B10", "B11"]


@pytest.fixture
def band_files():
    Path("bands").mkdir()
    gdal("bands/S2_AOT.tif", LABELS)
    return [gdal(f"bands/S2_{name}.tif", CUBE[:, :, n]) for n, name in enumerate(NAMES)]


def vrt(path, sources, band=""):
    bands = "".join(
        f'<VRTRasterBand dataType="Int16" band="{n}" {band}><SimpleSource><SourceFilename '
        f'relativeToVRT="1">{source}</SourceFilename></SimpleSource></VRTRasterBand>'
        for n, source in enumerate(sources, 1)
    )
    place = "<SRS>EPSG:32633</SRS><GeoTransform>500000,30,0,4100000,0,-30</GeoTransform>"
    Path(path).write_text(
        f'<VRTDataset rasterXSize="30" rasterYSize="24">{place}{bands}</VRTDataset>'
    )
    return path


def test_band_files_a_vrt_and_jpeg_2000_are_one_cube(band_files):
    jp2 = gdal("x.jp2", CUBE, "JP2OpenJPEG", quality=100, reversible=True)
    for given in (band_files, "bands", "bands/*.tif", vrt("x.vrt", band_files), jp2):
        scene = load_scene(given)
        np.testing.assert_array_equal(scene.cube, CUBE)
        assert_placed(scene)
    scene = load_scene("bands")
    assert (scene.band_names, scene.name) == (NAMES, "S2") and said(scene, "Left out S2_AOT")


def test_band_files_keep_their_own_no_data_and_resolution(band_files):
    gdal(band_files[0], np.where(LABELS == 0, -9, CUBE[:, :, 0]).astype("f4"), nodata=-9)
    gdal(band_files[5], CUBE[::2, ::2, 5], transform=TRANSFORM @ Affine.scale(2))
    with pytest.raises(UserError, match=r"dataset\.combine=bands"):
        load_scene("bands")
    scene = load_scene("bands", combine="bands")
    np.testing.assert_array_equal(scene.valid, LABELS > 0)
    np.testing.assert_array_equal(
        scene.cube[4:, :, 5], CUBE[4::2, ::2, 5].repeat(2, 0).repeat(2, 1)
    )


def test_reading_opens_no_connection(band_files):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"http://127.0.0.1:{server.getsockname()[1]}/x.tif"
        service = f'<GDAL_WMS><Service name="TMS"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>'
        Path("service.tif").write_text(service)
        Path(f"{band_files[1]}.msk").write_text(service)
        Path("remote.shp").write_text(
            f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource>'
            "</OGRVRTLayer></OGRVRTDataSource>"
        )
        with zipfile.ZipFile("remote.zip", "w") as archive:
            archive.write("remote.shp")
        Path("link.geojson").write_text(
            f'{{"type": "FeatureCollection", "crs": {{"type": "link", '
            f'"properties": {{"href": "{url}"}}}}, "features": []}}'
        )
        sources = [url, f"/vsicurl/{url}", vrt("inner.vrt", [url]), "service.tif", band_files[1]]
        images = [vrt(f"{n}.vrt", [source]) for n, source in enumerate(sources)]
        images += [
            vrt("code.vrt", band_files, 'subClass="VRTDerivedRasterBand"'),
            url,
            band_files[1],
        ]
        for image in images:
            with pytest.raises(UserError):
                load_scene(image)
        for labels in ("remote.shp", "remote.zip", "link.geojson"):
            with pytest.raises(UserError):
                load_scene(band_files[0], labels)
        with pytest.raises(BlockingIOError):
            server.accept()


def tile(name, array, top, left, height, width):
    moved = TRANSFORM @ Affine.translation(left, top)
    return gdal(name, array[top : top + height, left : left + width], transform=moved)


def test_tiles_join_up_with_gaps_invalid():
    places = [(12, 15, 12, 15), (0, 0, 14, 17), (0, 15, 12, 15)]
    images = [tile(f"x{n}.tif", CUBE, *place) for n, place in enumerate(places)]
    own = [tile(f"y{n}.tif", LABELS, *place) for n, place in enumerate(places)]
    covered = np.ones((24, 30), bool)
    covered[14:, :15] = False
    for labels in (own, own[::-1], gdal("all.tif", LABELS), npy("all.npy", LABELS)):
        scene = load_scene(images, labels)
        np.testing.assert_array_equal(scene.valid, covered)
        np.testing.assert_array_equal(scene.cube[covered], CUBE[covered])
        np.testing.assert_array_equal(scene.labels[covered], LABELS[covered])
        assert_placed(scene)


def test_unrelated_images_stay_apart_and_are_tested_whole():
    other = stripes(seed=1)[0]
    images = [
        gdal("a.tif", CUBE),
        gdal("b.tif", other[:20], crs="EPSG:32632"),
        npy("c.npy", other[:9]),
    ]
    labels = [npy("gt_c.npy", LABELS[:9]), npy("gt_a.npy", LABELS), npy("gt_b.npy", LABELS[:20])]
    scene = load_scene(images, labels)
    for frame, cube in zip(scene.frames, (CUBE, other[:20], other[:9]), strict=True):
        np.testing.assert_array_equal(scene.cube[frame.window], cube)
        np.testing.assert_array_equal(scene.labels[frame.window], LABELS[: len(cube)])
    tested = []
    for seed in range(3):
        train, test = make_split("images").masks(scene, seed)
        (frame,) = [frame for frame in scene.frames if test[frame.window].any()]
        assert not train[frame.window].any() and (test == scene.labelled)[frame.window].all()
        tested.append(frame.name)
    assert sorted(tested) == ["a", "b", "c"]
    with pytest.raises(UserError, match="at least two images"):
        make_split("images").masks(load_scene(CUBE, LABELS))


def test_two_dates_of_one_place_are_asked_about():
    images = [gdal("may.tif", CUBE), gdal("june.tif", CUBE + 9)]
    with pytest.raises(UserError, match=r"dataset\.combine=bands or dataset\.combine=images"):
        load_scene(images)
    assert load_scene(images, combine="bands").cube.shape == (24, 30, 12)
    scene = load_scene(images, gdal("y.tif", LABELS), combine="images")
    assert scene.labelled.sum() == 2 * np.count_nonzero(LABELS) and said(scene, "same ground")


WAVELENGTHS = [450.0, 550, 650, 850, 1400, 2200]


def test_emit():
    with h5py.File("emit.nc", "w") as file:
        file["reflectance"], file["reflectance_uncertainty"] = CUBE, CUBE // 9
        file["sensor_band_parameters/wavelengths"] = WAVELENGTHS
        file["sensor_band_parameters/good_wavelengths"] = [1, 1, 1, 1, 0, 1]
        for name in ("lat", "lon", "elev"):
            file[f"location/{name}"] = np.ones((24, 30))
    scene = load_scene("emit.nc")
    np.testing.assert_array_equal(scene.cube, CUBE[:, :, [0, 1, 2, 3, 5]])
    assert (scene.wavelengths[-1], scene.class_ids, scene.georeference) == (2200, [], None)
    assert said(scene, "not on a map grid")


def test_neon():
    with h5py.File("neon.h5", "w") as file:
        group = file.create_group("SJER/Reflectance")
        group["Reflectance_Data"] = CUBE
        group["Reflectance_Data"].attrs.update({"Scale_Factor": 1e4, "Data_Ignore_Value": -9999.0})
        group["Metadata/Ancillary_Imagery/Weather_Quality_Indicator"] = CUBE[:, :, :3]
        group["Metadata/Ancillary_Imagery/Dark_Dense_Vegetation_Classification"] = LABELS
        group["Metadata/Spectral_Data/Wavelength"] = WAVELENGTHS
        group["Metadata/Coordinate_System/EPSG Code"] = "32633"
        group["Metadata/Coordinate_System/Map_Info"] = (
            "UTM,  1.000,  1.000,  500000.00,  4100000.0,  30.0,  30.0,  "
            "33,  North,  WGS-84,  units=Meters, 0"
        )
    scene = load_scene("neon.h5")
    np.testing.assert_array_equal(scene.cube, CUBE)
    assert (scene.unit, scene.class_ids, scene.wavelengths.tolist()) == (1e-4, [], WAVELENGTHS)
    assert_placed(scene)


def test_prisma_by_its_wavelengths_its_labels_or_as_told():
    stored = CUBE.transpose(0, 2, 1)
    with h5py.File("prisma.he5", "w") as file:
        file["HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/VNIR_Cube"] = stored
        file.attrs["List_Cw_Vnir"], file.attrs["List_Cw_Swir"] = WAVELENGTHS, range(30)
    plain = npy("x.npy", stored)
    for scene in (
        load_scene("prisma.he5"),
        load_scene(plain, LABELS),
        load_scene(plain, axes="bands_middle"),
    ):
        np.testing.assert_array_equal(scene.cube, CUBE)


@pytest.mark.parametrize("value", [WAVELENGTHS, "450, 550, 650, 850, 1400, 2200"])
def test_wavelengths_in_an_attribute(value):
    with h5py.File(hdf5("x.h5", cube=CUBE.transpose(2, 0, 1)), "a") as file:
        file["group/cube"].attrs["wavelength"] = value
    scene = load_scene("x.h5")
    assert (scene.wavelengths.tolist(), scene.cube.shape) == (WAVELENGTHS, CUBE.shape)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_structs_beside_what_scipy_cannot_list(compressed):
    hsi = {"name": "x", "Data": CUBE, "inner": {"gt": LABELS, "empty": []}}
    scipy.io.savemat("x.mat", {"hsi": hsi}, do_compression=compressed)
    # A string, a table or a datetime is stored as an opaque object, which has no dimensions.
    texts = b"".join(struct.pack("<HH4s", 1, 4, text) for text in (b"when", b"MCOS", b"date"))
    inner = struct.pack("<8I2i2I2H4s", 14, 48, 6, 8, 13, 0, 5, 8, 1, 1, 1, 0, 6, 4, b"")
    opaque = struct.pack("<4I", 6, 8, 17, 0) + texts + inner
    stored = Path("x.mat").read_bytes()
    Path("x.mat").write_bytes(
        stored[:128] + struct.pack("<II", 14, len(opaque)) + opaque + stored[128:]
    )
    scene = load_scene("x.mat")
    np.testing.assert_array_equal(scene.cube, CUBE)
    np.testing.assert_array_equal(scene.labels, LABELS)
    matlab("y.mat", "7.3", **{"hsi/Data": CUBE, "hsi/Raw": CUBE + 1})
    np.testing.assert_array_equal(load_scene("y.mat", image_key="hsi.Data").cube, CUBE)


def test_a_spectral_library_finds_its_classes_by_name():
    names, spectra = ["oak", "ash", "tile", "slate"], CUBE[0, :4].astype("f4")
    fields = {
        "file_type": "ENVI Spectral Library",
        "spectra_names": names,
        "wavelength": WAVELENGTHS,
    }
    envi("lib.sli", spectra, **fields)
    table("lib.csv", **{"spectra names": names[::-1], "cover": ["roof", "roof", "tree", "tree"]})
    scene = load_scene("lib.sli")
    np.testing.assert_array_equal(scene.cube[:, 0], spectra)
    assert [scene.class_names[i] for i in scene.labels[:, 0]] == ["tree", "tree", "roof", "roof"]


def test_a_band_made_of_the_labels_is_pointed_out():
    scene = load_scene(np.dstack([CUBE, LABELS * 7]), LABELS)
    assert said(scene, "Band 7 predicts the class exactly") and not load_scene(CUBE, LABELS).notes


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("x.hdf", b"\x0e\x03\x13\x01", "HDF4"),
        ("x.tar.gz", b"\x1f\x8b\x08", "gzip archive"),
        ("x.xls", b"\xd0\xcf\x11\xe0", "as .xlsx"),
        ("x.dbf", b"\x03", r"its \.shp"),
        ("x.ecw", b"e", "GeoTIFF"),
        ("x.json", b"[1]", "neither GeoJSON"),
    ],
)
def test_an_unsupported_file_is_named_for_what_it_is(name, content, named):
    Path(name).write_bytes(content)
    with pytest.raises(UserError, match=named) as raised:
        load_scene(gdal("x.tif", CUBE), name)
    assert "damaged" not in str(raised.value)


@pytest.mark.slow
def test_real_scenes_from_their_own_files(real_data):
    folder = real_data / "scenes"
    scene = load_scene(folder / "north_carolina", folder / "north_carolina/landsat96_polygons.shp")
    assert scene.cube.shape == (443, 489, 6) and scene.class_names[5] == "forest"
    assert np.bincount(scene.labels.flat)[1:].tolist() == [343, 46, 476, 202, 788, 352, 57]
    assert np.bincount(scene.labels[scene.valid])[1:].tolist() == [343, 0, 411, 202, 749, 149, 57]
    scene = load_scene(folder / "potsdam/images", folder / "potsdam/labels")
    assert (scene.cube.shape, scene.valid.sum()) == ((192, 160, 218), 18_432)
    assert np.bincount(scene.labels[scene.labelled])[1:].tolist() == [505, 953, 1694, 2070, 91, 359]
    with pytest.raises(UserError, match="level_1, level_2, level_3"):
        load_scene(real_data / "formats/library_berlin.sli")
    scene = load_scene(real_data / "formats/library_berlin.hdr", label_column="level_3")
    assert (scene.cube.shape, scene.class_names[scene.labels[0, 0]]) == ((75, 1, 177), "roof")
