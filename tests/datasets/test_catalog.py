"""Against a server on loopback only."""

import hashlib
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from hsi_exp import UserError
from hsi_exp.datasets.catalog import public_scene
from tests.helpers import repeat_of
from tests.writers import TRANSFORM, gdal, matlab


@pytest.fixture
def site(tmp_path, monkeypatch, cube, labels):
    """The server's URL, and a function that loads the scene from given mirrors."""
    monkeypatch.delenv("HSI_EXP_OFFLINE")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    for folder in ("good/a", "bad"):
        Path(folder).mkdir(parents=True)
    Path("bad/X.mat").write_text("<html>Please log in</html>")
    paths = matlab("good/a/X.mat", "5", x=cube), matlab("good/a/X_gt.mat", "5", gt=labels)
    files = [
        {"path": f"a/{p.name}", "sha256": hashlib.sha256(p.read_bytes()).hexdigest()} for p in paths
    ]
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    )
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    yield (
        f"http://127.0.0.1:{server.server_port}",
        partial(public_scene, files, names={1: "Oats"}, folder="data"),
    )
    server.shutdown()
    server.server_close()


def test_mirrors_are_tried_in_turn_and_the_files_are_kept(site, cube):
    url, load = site
    scene = load([f"{url}/missing", f"{url}/bad", f"{url}/good/{{path}}"])
    np.testing.assert_array_equal(scene.cube, cube)
    assert (scene.class_names[1], scene.as_published) == ("Oats", True)
    assert load([]).fingerprint == scene.fingerprint


def test_a_scene_of_many_files_keeps_their_folders(site, cube, labels):
    paths = []
    for kind, array in (("images", cube), ("labels", labels)):
        Path("good", kind).mkdir()
        for top in (0, 4):
            moved = TRANSFORM @ TRANSFORM.translation(0, top)
            paths.append(gdal(f"good/{kind}/{top}.tif", array[top : top + 4], transform=moved))
    files = [
        {"path": f"{p.parent.name}/{p.name}", "sha256": hashlib.sha256(p.read_bytes()).hexdigest()}
        for p in paths
    ]
    where = {"folder": "data", "subfolder": "town", "image": "images/", "labels": "labels/"}
    scene = public_scene(files, [f"{site[0]}/good/{{path}}"], {}, **where)
    np.testing.assert_array_equal(scene.cube, cube)
    np.testing.assert_array_equal(scene.labels, labels)
    assert Path("data/town/labels/4.tif").is_file()


def test_when_all_mirrors_fail_it_says_which_file_to_put_where(site, tmp_path):
    url, load = site
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(UserError) as raised:
            load([f"http://127.0.0.1:{closed.getsockname()[1]}", f"{url}/missing", f"{url}/bad"])
    assert "no connection; status 404; wrong checksum" in str(raised.value)
    assert f"Put X.mat and X_gt.mat in {tmp_path / 'data'}" in str(raised.value)
    assert not list(Path("data").glob("[!.]*"))


@pytest.mark.parametrize(
    ("name", "stem"),
    {
        "pavia_university": "PaviaU",
        "pavia_centre": "Pavia",
        "ksc": "KSC",
        "botswana": "Botswana",
        "salinas": "Salinas_corrected",
        "salinas_a": "SalinasA_corrected",
    }.items(),
)
def test_files_placed_by_hand_are_used_and_checked(cube, labels, name, stem):
    overrides = (f"dataset={name}", "dataset.folder=.", "method=svm")
    with pytest.raises(UserError, match=f"Put {stem}.mat and"):
        repeat_of(*overrides)
    matlab(f"{stem}.mat", "5", x=cube)
    matlab(f"{stem.removesuffix('_corrected')}_gt.mat", "5", gt=labels)
    scene = repeat_of(*overrides).scene
    assert (scene.name, scene.as_published) == (name, False)
    assert scene.class_names[1] != "Class 1"
