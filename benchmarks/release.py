"""Ratios to the first release, whose code comes from git. Both run the same settings in turn."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import seconds, timed
from benchmarks.scaling import scene_overrides
from hsi_exp import load_scene
from tests.release import ROOT, python_with, released_code

HEADING = ["Work", "Version 0.1", "Now", "Ratio"]
# On these classes both versions deal the same folds.
NINE = ("dataset.keep_classes=[2,3,5,6,8,10,11,12,14]",)
METHODS = "methods=[position,svm,lnncrt,wsskcrt,spcm,mwasck,fusion]"

_REPEATS = """
import hashlib, json, sys
from hsi_exp.runtime.threads import thread_budget, thread_count
from tests.helpers import TINY, run_once

count, *overrides = sys.argv[1:]
with thread_budget(thread_count()):
    run_once(overrides[0], *TINY, "tune.grid_limit=2000")  # Loads the compiled code.
    results = [run_once(*overrides, seed=seed) for seed in range(int(count))]
spent = sum(sum(v for k, v in o.result.seconds.items() if k in ("total", "map")) for o in results)
scores = [[trial["score"] for trial in o.result.trials] for o in results]
maps = [hashlib.md5(o.arrays["predicted"].astype("i4").tobytes()).hexdigest() for o in results]
tuning = sum(o.result.seconds.get("tune", 0) for o in results)
# On Linux only. ru_maxrss would start from the parent's size.
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 2**20
print(json.dumps([spent, tuning, peak, scores, maps]))
"""


def _as_now(words, code):
    """What version 0.1 called mwasck has a longer name now."""
    return [
        w.replace("mwasck", "mwasck_mnf") if code.name != released_code().name else w for w in words
    ]


def _repeats(code, count, *overrides):
    with tempfile.TemporaryDirectory() as folder:
        words = _as_now(overrides, code)
        printed = python_with(code, "-c", _REPEATS, count, *words, cwd=folder, HSI_EXP_CACHE=folder)
    return json.loads(printed.splitlines()[-1])


def _row(title, count, *overrides, search_only=False):
    old, new = (_repeats(code, count, *overrides) for code in (released_code(), ROOT))
    before, now = old[search_only], new[search_only]
    same = "yes" if old[3:] == new[3:] else "no"
    memory = f"{old[2]:.2f} → {new[2]:.2f} GB"
    return [*_ratio(title, before, now), memory, same]


def _ratio(title, before, now):
    return [title, seconds(before), seconds(now), f"{before / now:.1f}x"]


def searches():
    yield [*HEADING, "Peak memory", "Same scores and maps"]
    grid = ("split.fraction=0.05", "tune.grid_limit=900")
    yield _row("LNNCRT, 900 points", 1, "method=lnncrt", *NINE, *grid, search_only=True)
    yield _row("WSSDKCRT, 320 points", 1, "method=wssdkcrt", *NINE, search_only=True)
    for title in ("SVM", "SPCM", "MWASCK on MNF"):
        method = f"method={title.split()[0].lower()}"
        yield _row(f"{title}, four tuned repeats", 4, method, *NINE)


def maps():
    yield [*HEADING, "Peak memory", "Same map"]
    many = [*scene_overrides(height=145, width=145, labelled=1), "split.count=300"]
    yield _row("WSSKCRT, 145 x 145, 2,700 training pixels", 1, "method=wsskcrt", *many)
    for title in ("MWASCK on MNF", "Fusion"):
        yield _row(
            f"{title}, 610 x 340", 1, f"method={title.split()[0].lower()}", *scene_overrides()
        )


def commands():
    yield HEADING
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        homes = {released_code(): old, ROOT: new}

        def row(title, *rounds):
            """The versions take turns, since a shared machine's speed drifts."""
            times = [[_command(*home, *words) for home in homes.items()] for words in rounds]
            return _ratio(title, *np.min(times, axis=0))

        yield row("Version 0.1's quickstart, compiling included", ("study", "quickstart", METHODS))
        position = ("run", "method=position")
        yield row("`run method=position`", *[(*position, f"seed={seed}") for seed in range(3)])
        for code, folder in homes.items():
            _command(code, folder, "run", "method=svm", "tune=none", "output=svm")
            np.save(Path(folder, "pines.npy"), load_scene("indian_pines").cube)
        predict = ("predict", "model=svm", "image=pines.npy", "output=map.tif")
        yield row("`predict` on Indian Pines", *[predict] * 3)


def _command(code, folder, *words):
    """Seconds. Python keeps its bytecode, as it does for an installed package."""
    caches = {"HSI_EXP_CACHE": folder, "NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""}
    words = _as_now(words, code)
    return timed(lambda: python_with(code, "-m", "hsi_exp", *words, cwd=folder, **caches))[0]
