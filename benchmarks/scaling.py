"""Growth with the size of the scene and of the training set. Each figure has its own process."""

import json
import os
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import PAVIA, pavia_sized, ratio_row, seconds
from benchmarks.overhead import python
from hsi_exp import make_method, make_split
from hsi_exp.datasets.synthetic import synthetic_scene

FAMILIES = os.environ.get("BENCH_METHODS", "wsskcrt mwasck fusion").split()
TEN_TIMES = {"height": 1929, "width": 1075}


def scene_overrides(**size):
    settings = [f"dataset.{key}={value}" for key, value in (PAVIA | size).items()]
    return ["dataset=synthetic", *settings, "split=per_class", "split.count=30", "tune=none"]


def measured(*arguments):
    """Seconds and peak gigabytes, with an empty feature cache."""
    with tempfile.TemporaryDirectory() as os.environ["HSI_EXP_CACHE"]:
        printed = python("-m", "benchmarks.scaling", *arguments, cwd=os.environ["HSI_EXP_CACHE"])
    return json.loads(printed.splitlines()[-1])


def more_pixels():
    yield ["Method", "1x", "10x", "Growth", "Memory, 1x", "Memory, 10x"]
    for name in FAMILIES:
        small, large = (
            measured("repeat", f"method={name}", *scene_overrides(**s)) for s in ({}, TEN_TIMES)
        )
        growth = large[0] / small[0]
        memory = [f"{size:.2f} GB" for _, size in (small, large)]
        yield [name, seconds(small[0]), seconds(large[0]), f"{growth:.1f}x", *memory]


def more_training_pixels():
    yield ["Method", "270 training pixels", "2,700", "Growth", "Memory, 2,700"]
    scene = scene_overrides(height=145, width=145, labelled=1)
    for name in ("lnncrt", *FAMILIES):
        few, many = (
            measured("repeat", f"method={name}", *scene, f"split.count={n}") for n in (30, 300)
        )
        yield [
            name,
            seconds(few[0]),
            seconds(many[0]),
            f"{many[0] / few[0]:.1f}x",
            f"{many[1]:.2f} GB",
        ]


def auto_against_fusion():
    yield ["Scene and training pixels", "Auto", "Fusion", "Ratio"]
    for name, scene in {
        "Indian Pines, 3 %": [],
        "Indian Pines, 3 % in other fields": ["split=fields"],
        "Pavia's size, 30 per class": scene_overrides(),
    }.items():
        times = (measured("repeat", f"method={method}", *scene)[0] for method in ("auto", "fusion"))
        yield ratio_row(name, *times)


def streaming():
    from tests.writers import envi

    yield ["Method", "Image", "File", "Time", "Peak memory"]
    cube = pavia_sized().cube
    with tempfile.TemporaryDirectory() as folder:
        for name, down, across in (
            ("svmck", 1, 1),
            ("svmck", 5, 6),
            ("wsskcrt", 1, 2),
            ("spcm", 1, 2),
        ):
            python(
                "-m",
                "hsi_exp",
                "run",
                f"method={name}",
                *scene_overrides(),
                "maps=false",
                "output=run",
                cwd=folder,
            )
            image, shape = Path(folder, "image.img"), (down * 610, across * 340)
            envi(image, cube[:1], "bip", lines=shape[0], samples=shape[1])
            with image.open("wb") as file:
                for _ in range(down):
                    np.tile(cube, (1, across, 1)).tofile(file)
            spent, peak = measured(
                "predict", f"model={folder}/run", f"image={image}", "output=map.tif"
            )
            size = f"{image.stat().st_size / 2**30:.2f} GB"
            yield [
                name,
                "{:,} x {:,}".format(*shape),
                size,
                seconds(spent),
                f"{peak:.2f} GB",
            ]


def streaming_band_files():
    """Ten bands of a Sentinel-2 tile's size, each in a file of its own."""
    from tests.writers import gdal

    yield ["Method", "Image", "Files", "Time", "Peak memory"]
    scene = synthetic_scene(610, 610, 10, 9)
    cube = (10_000 * scene.cube).clip(0).astype(np.uint16)
    with tempfile.TemporaryDirectory() as folder:
        train = make_split("per_class", count=10).masks(scene)[0]
        make_method("svmck", tune="none").fit(cube, scene.labels * train).save(f"{folder}/model")
        for band in range(10):
            gdal(Path(folder, f"B{band + 1}.tif"), np.tile(cube[:, :, band], (18, 18)), tiled=True)
        size = sum(path.stat().st_size for path in Path(folder).glob("*.tif")) / 2**30
        spent, peak = measured(
            "predict", f"model={folder}/model", f"image={folder}", "output=m.tif"
        )
    yield ["svmck", "10,980 x 10,980 x 10", f"{size:.2f} GB", seconds(spent), f"{peak:.2f} GB"]


def _peak_gigabytes():
    status = Path("/proc/self/status")
    if status.exists():  # ru_maxrss would start from the parent's size.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30


if __name__ == "__main__":
    from benchmarks.common import timed
    from hsi_exp.cli import main
    from hsi_exp.runtime.threads import thread_budget, thread_count

    if sys.argv[1] == "predict":
        spent, status = timed(lambda: main(sys.argv[1:]))
        assert status == 0
    else:
        from tests.helpers import TINY, run_once

        with thread_budget(thread_count()):
            run_once(sys.argv[2], *TINY, "tune=none")  # Loads the compiled code.
            stages = run_once(*sys.argv[2:]).result.seconds
        spent = stages["total"] + stages.get("map", 0)
    print(json.dumps([spent, _peak_gigabytes()]))
