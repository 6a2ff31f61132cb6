"""Digests of data, parameters and code, and the versions behind a result."""

import hashlib
import json
import os
import platform
import subprocess
import time
import uuid
from contextlib import suppress
from functools import cache, partial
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
#: These read files, or take part in only some methods.
_FURTHER_LIBRARIES = ("scikit-image", "torch", "rasterio", "pyogrio", "h5py", "pandas")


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
    files = _source_files()
    if any(map(edited_since_start, files)):
        return _UNKNOWN_VERSION
    return digest(__version__, [file.read_text(encoding="utf-8") for file in files])


def _source_files() -> list[Path]:
    return [
        file
        for file in sorted(_PACKAGE.rglob("*.py"))
        if file.relative_to(_PACKAGE).parts[0] not in _FOLDERS_THAT_ONLY_SHOW
    ]


@cache
def package_digests() -> dict[str, str]:
    """A short digest of each file behind `code_version`, to name those that have changed."""
    return {
        file.relative_to(_PACKAGE.parent).as_posix(): digest(file.read_text(encoding="utf-8"))[:8]
        for file in _source_files()
    }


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
    found = {name: installed_version(name) for name in (*_LIBRARIES, *_FURTHER_LIBRARIES)}
    return {f"version.{name}": version for name, version in found.items() if version}


def installed_version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except (metadata.PackageNotFoundError, ValueError):
        return None


def own_git_state(files: list[Path]) -> dict[str, str]:
    """Of the repository of the user's `files`, else of the current folder, unless that is ours.

    It is dirty if a tracked file has changed, or if one of `files` is not tracked.
    """
    for folder in dict.fromkeys([*(file.parent for file in files), Path.cwd()]):
        with suppress(OSError, subprocess.CalledProcessError):
            root = Path(_git(folder, "rev-parse", "--show-toplevel")).resolve()
            if root != _PACKAGE.parent.resolve():
                inside = [str(f.resolve()) for f in files if f.resolve().is_relative_to(root)]
                untracked = inside and _git(root, "ls-files", "--others", "--", *inside)
                changed = _git(root, "status", "--porcelain", "--untracked-files=no")
                return {
                    "user_git_commit": _git(root, "rev-parse", "HEAD"),
                    "user_git_dirty": str(bool(changed or untracked)).lower(),
                }
    return {}


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    return os.fsdecode(subprocess.run(command, capture_output=True, check=True).stdout).strip()


@cache
def _git_state() -> dict[str, str]:
    """The commit of this package's checkout, or the one that pip installed."""
    git = partial(_git, _PACKAGE.parent)
    try:
        if (_PACKAGE.parent / ".git").exists():
            changed = bool(git("status", "--porcelain", "--untracked-files=no"))
            return {"git_commit": git("rev-parse", "HEAD"), "git_dirty": str(changed).lower()}
        origin = json.loads(metadata.distribution("hsi-exp").read_text("direct_url.json") or "{}")
        return {"git_commit": origin["vcs_info"]["commit_id"]}
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError, KeyError):
        return {"git_commit": "unknown"}
