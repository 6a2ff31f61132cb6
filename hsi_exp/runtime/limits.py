"""Refuse work that cannot fit before anything is allocated."""

import contextlib
import math
import os
from collections.abc import Iterable, Sized
from pathlib import Path

import psutil

from hsi_exp.errors import UserError

MAX_SIDE = 1_000_000
MAX_PIXELS = 2_000_000_000
MAX_BANDS = 20_000
MAX_CLASSES = 1_000
MAX_RUNS = 100_000
MAX_NESTING = 40
MAX_YAML_VALUES = 50_000
MAX_WINDOW = 101
#: The invalid rows between unrelated images in one scene. No window reaches across them.
IMAGE_GAP = MAX_WINDOW


def available_memory() -> float:
    """Bytes that this process may still use: HSI_EXP_MEMORY_GB, else what the system allows."""
    if setting := os.environ.get("HSI_EXP_MEMORY_GB"):
        try:
            return float(setting) * 2**30
        except ValueError as error:
            raise UserError(f"HSI_EXP_MEMORY_GB must be a number, not {setting!r}.") from error
    available = float(psutil.virtual_memory().available)
    with contextlib.suppress(OSError, ValueError):  # No container, or no limit on it.
        available = min(available, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    if hasattr(process := psutil.Process(), "rlimit"):  # Clusters set these with `ulimit`.
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                available = min(available, max(0, limit - taken))
    return available


def require_memory(needed: float, what: str, remedy: str) -> None:
    available = available_memory()
    if needed > available:
        raise UserError(
            f"{what} needs about {needed / 2**30:,.2f} GB of memory, and "
            f"{available / 2**30:,.2f} GB is available. {remedy}"
        )


def check_image_size(shape: tuple[int, ...], itemsize: int, what: str) -> None:
    height, width, bands = shape
    described = f"{what} is {height:,} x {width:,} x {bands:,}"
    if min(shape) < 1:
        raise UserError(f"{described}: it is empty.")
    if max(height, width) > MAX_SIDE or height * width > MAX_PIXELS or bands > MAX_BANDS:
        raise UserError(
            f"{described} (about {height * width * bands * itemsize / 2**30:,.1f} GB), past the "
            f"limit of {MAX_SIDE:,} pixels a side, {MAX_PIXELS:,} pixels and {MAX_BANDS:,} bands. "
            "Check its header, or cut it into parts."
        )


def check_run_count(axes: Iterable[Sized], repeats: int = 1) -> None:
    if (runs := math.prod(map(len, axes)) * repeats) > MAX_RUNS:
        raise UserError(
            f"That is more than the limit of {MAX_RUNS:,} runs ({runs:,} or more). "
            "Let tuning search a large space, with classifier.search.NAME=[...]."
        )
