"""Timing, and the real spectra that the ratios are measured on."""

import time
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from hsi_exp.datasets.indian_pines import indian_pines
from hsi_exp.datasets.synthetic import synthetic_scene

PAVIA = {"height": 610, "width": 340, "bands": 103, "classes": 9, "labelled": 0.2}
RATIO_HEADING = ["Work", "Literal", "Ours", "Ratio"]


def timed(work, rounds=1):
    """The least time of some rounds, and the result."""
    times = []
    for _ in range(rounds):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def timed_literal(work):
    """Small problems run faster on one BLAS thread, so the baseline gets the better of the two."""
    with threadpool_limits(1):
        alone, _ = timed(work)
    together, result = timed(work)
    return min(alone, together), result


def seconds(value):
    return f"{value:,.0f} s" if value >= 100 else f"{value:.3g} s"


def ratio_row(work, literal, ours):
    ratio = literal / ours
    shown = f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.2f}x"
    return [work, seconds(literal), seconds(ours), shown]


@cache
def pines():
    """Every second band, which is about Pavia's number."""
    return indian_pines(drop_bands=list(range(2, 201, 2)))


@cache
def pavia_sized():
    return synthetic_scene(**PAVIA)


def drawn(count):
    """Flat indices of `count` labelled pixels, and of the other labelled pixels."""
    pixels = np.random.default_rng(0).permutation(np.flatnonzero(pines().labelled))
    return pixels[:count], pixels[count:]
