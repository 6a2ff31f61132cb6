"""A truncated or altered file gives the right scene or a clear error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsi_exp import UserError, load_scene
from tests.writers import FORMATS, envi, npy

CUBE = np.random.default_rng(2).integers(1, 5000, (7, 5, 3)).astype(np.int16)
CHECKSUMMED = ("mat7", "npz")


def read_or_refuse(path):
    try:
        return load_scene(path, npy("labels.npy", np.ones((7, 5))))
    except UserError as error:
        assert "\n" not in str(error)
        assert path.stem in str(error) or "labels.npy" in str(error)
        return None


def data_file(path):
    if path.suffix != ".hdr":
        return path
    return next(
        other for other in path.parent.iterdir() if other.stem == path.stem and other != path
    )


@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=25)
@given(share=st.floats(0, 1, exclude_max=True))
def test_truncated_files(tmp_path, form, share):
    path = FORMATS[form](tmp_path, CUBE)
    content = data_file(path).read_bytes()
    data_file(path).write_bytes(content[: int(share * len(content))])
    if scene := read_or_refuse(path):
        np.testing.assert_array_equal(scene.cube, CUBE)
    data_file(path).unlink()


@pytest.mark.parametrize("form", FORMATS)
@given(share=st.floats(0, 1, exclude_max=True), change=st.integers(1, 255))
def test_altered_bytes(tmp_path, form, share, change):
    """Without a checksum, an altered value is simply another value; it must stay the only one."""
    path = FORMATS[form](tmp_path, CUBE)
    content = bytearray(data_file(path).read_bytes())
    content[int(share * len(content))] ^= change
    data_file(path).write_bytes(content)
    if scene := read_or_refuse(path):
        assert np.isfinite(scene.cube).all()
        if form in CHECKSUMMED:
            np.testing.assert_array_equal(scene.cube, CUBE)
        elif form in ("bsq", "bil", "bip"):
            assert (scene.cube != CUBE).any(axis=2).sum() <= 1
    data_file(path).unlink()


@settings(max_examples=150)
@given(place=st.integers(0, 110), text=st.sampled_from(["", "9", "x", "\n", "{", "-", None]))
def test_altered_envi_headers(tmp_path, place, text):
    header = envi(tmp_path / "x.img", CUBE, "bil", offset=3)
    written = header.read_text()
    header.write_text(written[:place] + ("" if text is None else text + written[place + 1 :]))
    if scene := read_or_refuse(header):
        np.testing.assert_array_equal(scene.cube, CUBE)


@given(st.text(alphabet='01.,;\t"\n\r ae-', max_size=60))
def test_any_text_as_a_table(tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    try:
        assert np.isfinite(load_scene(tmp_path / "x.csv").cube).all()
    except UserError as error:
        assert "x.csv" in str(error)
