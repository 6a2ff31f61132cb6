"""`run method=auto split=all` and `predict` as whole commands, beside Orfeo Toolbox's forest."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import rasterio
import rasterio.features
import shapely.geometry
from sklearn.metrics import recall_score

from benchmarks.common import seconds
from hsi_exp import load_scene, make_method
from hsi_exp.datasets.synthetic import synthetic_scene
from tests.writers import TRANSFORM, gdal, vector

HEADING = ["Train", "Map", "Together", "Peak memory"]
_ORFEO_FOREST = "-classifier rf -classifier.rf.max 12 -sample.bm 0 -sample.mt -1 -sample.vtr 0"
_SQUARE_SIDE = 10


class Cost(NamedTuple):
    train: float
    map: float
    gigabytes: float

    @property
    def together(self):
        return self.train + self.map

    def cells(self):
        return [*map(seconds, (self.train, self.map, self.together)), f"{self.gigabytes:.2f} GB"]


def zion():
    image, folder = _zion_image(), _zion_folder()
    if image is None:
        return
    yield ["Zion, 1,428 x 1,128 x 4", *HEADING, "OA %", "AA %"]
    polygons = folder / "training.gpkg"
    reference = load_scene(folder / "landsat_b*.tif", folder / "nlcd.tif")
    others = reference.labelled & ~load_scene(folder / "landsat_b*.tif", polygons).labelled
    truth = reference.labels[others]
    for title, tool in _tools().items():
        with _job(*image) as job:
            cost = tool(job, polygons)
            with rasterio.open(job / "map.tif") as dataset:
                found = dataset.read(1)[others]
        mean_recall = recall_score(truth, found, labels=np.unique(truth), average="macro")
        scores = np.mean(found == truth), mean_recall
        yield [title, *cost.cells(), *(f"{100 * score:.1f}" for score in scores)]


def ten_times_the_pixels():
    if (image := _zion_image()) is None:
        return
    yield ["Zion's labels, and its image", *HEADING, "Growth"]
    (cube, profile), costs = image, []
    for title, copies in {"Once": (1, 1, 1), "Ten times, side by side": (5, 2, 1)}.items():
        with _job(np.tile(cube, copies), profile) as job:
            costs.append(_ours(job, _zion_folder() / "training.gpkg"))
        yield [title, *costs[-1].cells(), f"{costs[-1].together / costs[0].together:.1f}x"]


def ten_times_the_labels():
    if (image := _zion_image()) is None:
        return
    yield ["Labels on Zion", *HEADING, "Growth of training"]
    reference = load_scene(_zion_folder() / "landsat_b*.tif", _zion_folder() / "nlcd.tif")
    costs = []
    for count in (57_000, 570_000):
        labels = _in_squares(reference.labels * reference.labelled, count)
        with _job(*image) as job:
            gdal(job / "labels.tif", labels, **image[1] | {"nodata": 0})
            costs.append(_ours(job, job / "labels.tif"))
        growth = costs[-1].train / costs[0].train
        yield [f"{np.count_nonzero(labels):,}", *costs[-1].cells(), f"{growth:.1f}x"]


def strip():
    yield ["Synthetic, 2,000 x 1,000 x 200, 50,000 labels", *HEADING]
    part = synthetic_scene(500, 500, 200, 9, labelled=1.0)
    cube = np.tile((10_000 * part.cube).astype(np.int16), (4, 2, 1))
    labels = _in_squares(np.tile(part.labels, (4, 2)), 50_000)
    outlines, classes = zip(
        *rasterio.features.shapes(labels, labels > 0, transform=TRANSFORM), strict=True
    )
    with _job(cube, {}) as job:
        polygons = [shapely.geometry.shape(outline) for outline in outlines]
        vector(job / "labels.gpkg", polygons, **{"class": np.array(classes, np.int32)})
        for title, tool in _tools().items():
            yield [title, *tool(job, job / "labels.gpkg").cells()]
            (job / "map.tif").unlink()


def _zion_folder():
    return Path(os.environ.get("HSI_EXP_TEST_DATA", ""), "scenes", "zion").resolve()


def _zion_image():
    """The cube and its place on the map, if the scene is at hand."""
    if not (files := sorted(_zion_folder().glob("landsat_b*.tif"))):
        print("Skipped: docs/performance.md says where Zion's files go.", file=sys.stderr)
        return None
    bands = []
    for file in files:
        with rasterio.open(file) as dataset:
            bands.append(dataset.read(1))
            profile = {key: dataset.profile[key] for key in ("crs", "transform", "nodata")}
    return np.dstack(bands), profile | {"compress": "deflate"}


def _in_squares(labels, count):
    """About `count` of the labels, in squares all over the image."""
    down, across = (-(-length // _SQUARE_SIDE) for length in labels.shape)
    order = np.random.default_rng(0).permutation(down * across).reshape(down, across)
    chosen = (order < count // _SQUARE_SIDE**2).repeat(_SQUARE_SIDE, 0).repeat(_SQUARE_SIDE, 1)
    return (labels * chosen[: len(labels), : labels.shape[1]]).astype(np.uint8)


@contextmanager
def _job(cube, profile):
    """A new folder that holds image.tif."""
    with tempfile.TemporaryDirectory() as folder:
        gdal(Path(folder, "image.tif"), cube, **profile)
        yield Path(folder)


def _tools():
    orfeo = {"Orfeo's forest": _orfeo} if shutil.which("otbcli_ImageClassifier") else {}
    return orfeo | {"hsi-exp `auto`": _ours}


def _orfeo(job, labels):
    train = ["otbcli_TrainImagesClassifier", "-io.il", "image.tif", "-io.vd", labels]
    train += ["-sample.vfn", "class", "-io.out", "model.txt", *_ORFEO_FOREST.split()]
    return _cost(
        job,
        train,
        ["otbcli_ImageClassifier", "-in", "image.tif", "-model", "model.txt", "-out", "map.tif"],
    )


def _ours(job, labels):
    _compile()
    command = [sys.executable, "-m", "hsi_exp"]
    train = "run method=auto split=all dataset=files dataset.image=image.tif output=trained"
    predict = "predict model=trained image=image.tif output=map.tif"
    return _cost(
        job, [*command, *train.split(), f"dataset.labels='{labels}'"], [*command, *predict.split()]
    )


@cache
def _compile():
    """numba compiles a large scene's loops once for an installation, so that is not timed."""
    cube = np.random.default_rng(0).random((1000, 1000, 3))
    labels = _in_squares(1 + (cube[:, :, 0] > 0.5), 10_000)
    make_method("auto").fit(cube, labels, on_progress=lambda stage, share: None)


def _cost(job, train, predict):
    times, peaks = zip(_measured(train, job), _measured(predict, job), strict=True)
    return Cost(*times, max(peaks))


def _measured(command, job):
    """Seconds, and the most gigabytes that the command and its children held at once."""
    env = os.environ | {"HSI_EXP_CACHE": str(job / "cache")}
    env.pop("MLFLOW_TRACKING_URI", None)
    with (job / "log.txt").open("w") as log:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=job, env=env, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):  # A process may end while it is measured.
                tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in tree))
            time.sleep(0.05)
        spent = time.perf_counter() - started
    assert process.returncode == 0, (job / "log.txt").read_text()
    return spent, peak / 2**30
