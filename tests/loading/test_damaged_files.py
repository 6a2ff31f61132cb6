"""A truncated or altered file gives the right scene or a clear error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsi_exp import UserError, load_scene
from tests.writers import FORMATS, envi, npy

CUBE = np.random.default_rng(2).integers(1, 5000, (7, 5, 3)).astype(np.int16)
COMPRESSED = ("mat7", "npz", "geotiff")
#: In these, a checksum covers the shape and the type as well as the values.
CHECKSUMMED = ("mat7", "npz")
PIXEL = (3, 2, 1)


def read(path):
    return load_scene(path, npy("labels.npy", np.ones((7, 5)))).cube


def read_or_refuse(path):
    try:
        return read(path)
    except UserError as error:
        assert "\n" not in str(error)
        assert f"/{path.stem}" in str(error) or "labels.npy" in str(error)
        return None


def assert_right_or_refused(path):
    if (cube := read_or_refuse(path)) is not None:
        np.testing.assert_array_equal(cube, CUBE)


def alter(path, place, change):
    content = bytearray(data_file(path).read_bytes())
    content[place] ^= change
    data_file(path).write_bytes(content)


def data_file(path):
    if path.suffix != ".hdr":
        return path
    return next(
        other for other in path.parent.iterdir() if other.stem == path.stem and other != path
    )


@pytest.mark.parametrize("form", FORMATS)
def test_undamaged_files_are_read(tmp_path, form):
    np.testing.assert_array_equal(read(FORMATS[form](tmp_path, CUBE)), CUBE)


@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=25)
@given(share=st.floats(0, 1, exclude_max=True))
def test_truncated_files(tmp_path, form, share):
    path = FORMATS[form](tmp_path, CUBE)
    content = data_file(path).read_bytes()
    data_file(path).write_bytes(content[: int(share * len(content))])
    assert_right_or_refused(path)
    data_file(path).unlink()


@pytest.mark.parametrize("form", [form for form in FORMATS if form not in COMPRESSED])
def test_an_altered_value_without_a_checksum_changes_only_itself(tmp_path, form):
    path = FORMATS[form](tmp_path, CUBE)
    stored_as = {"bil": ">i2", "bip": "<f4"}.get(form, "<i2")
    old, new = (np.array(value, stored_as).tobytes() for value in (CUBE[PIXEL], 6001))
    content = data_file(path).read_bytes()
    assert content.count(old) == 1
    data_file(path).write_bytes(content.replace(old, new))
    expected = CUBE.copy()
    expected[PIXEL] = 6001
    np.testing.assert_array_equal(read(path), expected)


@pytest.mark.parametrize("form", COMPRESSED)
def test_altered_compressed_values_are_refused(tmp_path, form):
    path = FORMATS[form](tmp_path, CUBE)
    alter(path, -150, 1)  # The values take about 210 bytes, at or near the end of each file.
    assert read_or_refuse(path) is None


@pytest.mark.parametrize("form", FORMATS)
@given(share=st.floats(0, 1, exclude_max=True), change=st.integers(1, 255))
def test_any_altered_byte(tmp_path, form, share, change):
    """Without a checksum, an altered header may describe other values on the same grid."""
    path = FORMATS[form](tmp_path, CUBE)
    alter(path, int(share * data_file(path).stat().st_size), change)
    if form in CHECKSUMMED:
        assert_right_or_refused(path)
    elif (cube := read_or_refuse(path)) is not None:
        assert cube.shape[:2] == CUBE.shape[:2]
        if form in ("bsq", "bil", "bip", "erdas lan", "mat5"):
            assert (cube != CUBE).any(axis=2).sum() <= 1
    data_file(path).unlink()


@settings(max_examples=150)
@given(place=st.integers(0, 110), text=st.sampled_from(["", "9", "x", "\n", "{", "-", None]))
def test_altered_envi_headers(tmp_path, place, text):
    header = envi(tmp_path / "x.img", CUBE, "bil", offset=3)
    written = header.read_text()
    header.write_text(written[:place] + ("" if text is None else text + written[place + 1 :]))
    assert_right_or_refused(header)


@given(st.text(alphabet='01.,;\t"\n\r ae-', max_size=60))
def test_any_text_as_a_table(tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    try:
        scene = load_scene(tmp_path / "x.csv")
    except UserError as error:
        assert "x.csv" in str(error)
    else:
        assert np.isfinite(scene.cube).all()
        assert 0 < len(scene.cube) <= len(text.splitlines())


@pytest.mark.parametrize("last_row", ["0.5,0.6,b", "0.5,0.6x,b", "0.5"])
def test_a_table_is_read_unless_a_row_is_damaged(tmp_path, last_row):
    (tmp_path / "x.csv").write_text(f"b1,b2,class\n0.1,0.2,a\n0.3,0.4,a\n{last_row}\n")
    if last_row == "0.5,0.6,b":
        spectra = load_scene(tmp_path / "x.csv").cube[:, 0]
        np.testing.assert_allclose(spectra, [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]], rtol=1e-6)
    else:
        with pytest.raises(UserError, match=r"x\.csv"):
            load_scene(tmp_path / "x.csv")
