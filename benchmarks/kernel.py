"""How near the kernel of `auto` comes to the machine's rate for matrix products."""

import time
import timeit
from functools import partial

import numpy as np

from hsi_exp.classifiers.kernels import Term
from hsi_exp.classifiers.landmarks import LandmarkKernel
from hsi_exp.features.views import View, Views
from hsi_exp.runtime.threads import thread_budget

PIXELS, CLASSES = 19_200, 16


def kernel():
    """One core, float32. The roots and exponentials are timed, but not counted as operations."""
    yield ["Components", "Landmarks", "ns for each value", "GFLOP/s", "Share of a large product's"]
    random = np.random.default_rng(0)
    square = random.random((1536, 1536), np.float32)
    for components, count in ((4, 300), (20, 1000), (200, 1000)):
        views = Views({"view": View.per_pixel(random.random((PIXELS, components), np.float32))})
        fast = LandmarkKernel(Term("view", 1.0, 1.0, "exponential"), views[:count])
        weights = random.random((CLASSES, count), np.float32)
        with thread_budget(1):
            peak = 2 * len(square) ** 3 / _cpu_seconds(partial(np.matmul, square, square))
            each = _cpu_seconds(partial(fast.weighted, views, weights)) / PIXELS / count
        rate = 2 * (components + 2 + CLASSES) / each
        shown = f"{each * 1e9:.2f}", f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"
        yield [str(components), f"{count:,}", *shown]


def _cpu_seconds(work):
    return min(timeit.repeat(work, timer=time.process_time, repeat=7, number=1))
