"""`predict parallel=dask`, with a scheduler and two worker processes that share no folder."""

import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio
from distributed import Client, LocalCluster

from hsi_exp import load_scene, make_method
from hsi_exp.models import streaming
from tests.writers import gdal


@pytest.fixture
def words(workdir):
    scene = load_scene("synthetic", height=48, width=40, bands=8)
    gdal("image.tif", scene.cube)
    few = scene.labelled & (np.arange(40) % 13 == 0)
    make_method("svmck", tune="none").fit(scene, few).save("model")
    return ["predict", "model=model", "image=image.tif", "tile=8", "confidence=true"]


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    elsewhere = tmp_path_factory.mktemp("workers")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with LocalCluster(n_workers=0, processes=False, protocol="tcp", **options) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        env = os.environ | {"HSI_EXP_CACHE": str(elsewhere)}
        workers = [
            subprocess.Popen(command, cwd=elsewhere, env=env, stderr=subprocess.DEVNULL)
            for _ in range(2)
        ]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=60)
            yield scheduler, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def read(path):
    with rasterio.open(path) as dataset:
        return dataset.read()


@pytest.mark.slow
def test_the_map_is_the_same_although_a_worker_is_killed(cli, words, cluster, monkeypatch):
    cli(*words, "output=here.tif", "parallel.threads=1")
    (started, workers), read_tiles, held = cluster, streaming._read_tiles, []

    def killing_midway(*arguments):
        for number, tile in enumerate(read_tiles(*arguments)):
            if number == 15:
                workers[0].kill()
            held.append(len(started.scheduler.tasks))
            yield tile

    monkeypatch.setattr(streaming, "_read_tiles", killing_midway)
    monkeypatch.setattr(streaming.Tile, "classified", None)  # Only the workers can do it now.
    address = f"parallel.address={started.scheduler_address}"
    cli(*words, "output=there.tif", "parallel=dask", address)
    assert [worker.poll() is None for worker in workers] == [False, True]
    assert len(held) == 30
    assert max(held) < 15
    for name in ("{}.tif", "{}_confidence.tif"):
        np.testing.assert_array_equal(read(name.format("there")), read(name.format("here")))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("parallel=dask", "parallel.address must be the scheduler's"),
        ("parallel.address=tcp://127.0.0.1:1", "need parallel=dask"),
        ("parallel=desk", "dask"),
        ("parallel.threads=0", "parallel.threads"),
        ("parallel=dask parallel.jobs=2", "jobs"),
    ],
)
def test_mistakes_in_the_settings_are_named(cli, settings, message):
    words = ["predict", "model=model", "image=image.tif", "output=map.tif", *settings.split()]
    assert message in cli(*words, status=2)
