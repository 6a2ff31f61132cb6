"""python -m benchmarks [--write] [NAME ...] prints tables, and can write them into the docs."""

import os
import platform
import sys
import tempfile

from benchmarks import kernel, overhead, racing, ratios, real_size, rivals, scaling, solvers
from benchmarks.documents import write_table
from hsi_exp.reporting.formats import as_markdown

SECTIONS = {
    "rivals": rivals.other_tools,
    "zion": real_size.zion,
    "zion_pixels": real_size.ten_times_the_pixels,
    "zion_labels": real_size.ten_times_the_labels,
    "strip": real_size.strip,
    "solvers": solvers.against_literal,
    "features": ratios.features,
    "map": ratios.mwasck_map,
    "grid": ratios.whole_grid,
    "race": racing.raced_against_whole,
    "jobs": overhead.two_jobs,
    "tracking": overhead.tracking_share,
    "pixels": scaling.more_pixels,
    "training": scaling.more_training_pixels,
    "auto": scaling.auto_against_fusion,
    "kernel": kernel.kernel,
    "streaming": scaling.streaming,
    "band_files": scaling.streaming_band_files,
}

if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if word != "--write"] or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        sys.exit(f"Unknown benchmark {min(unknown)}. Choices: {', '.join(SECTIONS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            os.environ["HSI_EXP_CACHE"] = cache
            rows = list(SECTIONS[name]())
        if not rows:
            continue
        print(f"\n## {name}\n\n{as_markdown(rows)}", flush=True)
        if "--write" in sys.argv:
            write_table(name, rows)
