"""The code of a released commit, taken from git history, for tests and benchmarks."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

RELEASES = ("823f996", "036382c")
RELEASE = RELEASES[0]
ROOT = Path(__file__).parents[1]


def released_code(release=RELEASE):
    """Its folder under build/, which also keeps its compiled code from run to run."""
    folder = ROOT / "build" / f"release-{release}"
    if not folder.is_dir():
        command = ["git", "-C", ROOT, "archive", release]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
        scratch = folder.with_suffix(f".{os.getpid()}")
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(scratch, filter="data")
        scratch.rename(folder)
    return folder


def python_with(code, *arguments, cwd, **variables):
    """Run Python with the hsi_exp in the folder `code`, and return what it printed."""
    environment = os.environ | {"PYTHONPATH": str(code), "MLFLOW_TRACKING_URI": ""} | variables
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
