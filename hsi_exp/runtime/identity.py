"""Digests of data, parameters and code, and the versions behind a result."""

import hashlib
import json
import os
import platform
import subprocess
import time
import uuid
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from hsi_exp import _STARTED, __version__

#: The digest of a file that does not exist.
MISSING = "missing"

_UNKNOWN_VERSION = f"edited-{uuid.uuid4().hex[:17]}"
_PACKAGE = Path(__file__).parents[1]
#: Any other folder can change a result.
_FOLDERS_THAT_ONLY_SHOW = ("commands", "reporting", "tracking")
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "optuna", "mlflow", "hydra-core")


def digest(*parts: object) -> str:
    """A stable key for arrays and JSON-like values."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hasher.update(f"{part.dtype.str}{part.shape}".encode())
            hasher.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            hasher.update(json.dumps(part, sort_keys=True, default=np.generic.item).encode())
        hasher.update(b"|")
    return hasher.hexdigest()[:24]


def file_digest(path: str) -> str:
    """Of a file's content, or of all the files in a folder. A missing one has a digest too."""
    if os.path.isdir(path):
        names = sorted(os.listdir(path))
        return digest(names, [file_digest(os.path.join(path, name)) for name in names])
    if not os.path.isfile(path):
        return MISSING
    status = os.stat(path)
    return _content_digest(os.path.abspath(path), status.st_size, status.st_ctime_ns, status.st_ino)


@cache
def _content_digest(path: str, *state: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


def edited_since_start(path: str | Path) -> bool:
    """If so, this process may run the file as it was before."""
    return _STARTED < os.stat(path).st_mtime <= time.time()


@cache
def code_version() -> str:
    """Changes with any of our source files that can change a result, committed or not.

    If one was edited while this process was open, nobody knows which code runs, and the version is
    unlike any other.
    """
    files = [
        file
        for file in sorted(_PACKAGE.rglob("*.py"))
        if file.relative_to(_PACKAGE).parts[0] not in _FOLDERS_THAT_ONLY_SHOW
    ]
    if any(map(edited_since_start, files)):
        return _UNKNOWN_VERSION
    return digest(__version__, [file.read_text(encoding="utf-8") for file in files])


def present_code_version() -> str:
    """`code_version`, after another look at the files."""
    code_version.cache_clear()
    return code_version()


def provenance() -> dict[str, str]:
    return {
        "version.hsi_exp": __version__,
        "version.python": platform.python_version(),
        **_versions(),
        "code_version": code_version(),
        **_git_state(),
    }


@cache
def _versions() -> dict[str, str]:
    return {f"version.{name}": metadata.version(name) for name in _LIBRARIES}


@cache
def _git_state() -> dict[str, str]:
    """The commit of this package's checkout, or the one that pip installed."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(_PACKAGE.parent), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        if (_PACKAGE.parent / ".git").exists():
            changed = bool(git("status", "--porcelain", "--untracked-files=no"))
            return {"git_commit": git("rev-parse", "HEAD"), "git_dirty": str(changed).lower()}
        origin = json.loads(metadata.distribution("hsi-exp").read_text("direct_url.json") or "{}")
        return {"git_commit": origin["vcs_info"]["commit_id"]}
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError, KeyError):
        return {"git_commit": "unknown"}
