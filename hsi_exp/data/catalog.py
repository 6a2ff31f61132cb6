"""Public scenes: found in the data folder, or downloaded into it."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import platformdirs
from filelock import FileLock

from hsi_exp.data.load import load_scene
from hsi_exp.data.scene import Scene
from hsi_exp.data.validity import BandList
from hsi_exp.errors import UserError
from hsi_exp.runtime.files import PathLike, user_path, writable_folder

_CONNECT_AND_READ_SECONDS = (4, 30)


def data_folder(folder: PathLike | None) -> Path:
    return user_path(
        folder or os.environ.get("HSI_EXP_DATA") or platformdirs.user_data_dir("hsi-exp")
    )


def public_scene(
    files: Sequence[Mapping[str, str]],
    mirrors: Sequence[str],
    names: Mapping[int, str],
    folder: PathLike | None = None,
    drop_bands: BandList | None = None,
    keep_classes: Sequence[int | str] | None = None,
) -> Scene:
    """`files` are the image and the labels, each with a `path` and a `sha256`.

    A mirror is a URL in which {path} or {file} stands for a file's path or its name. A file
    placed by hand is never replaced: if it differs from the published one, the scene says so.
    """
    import pooch

    home = data_folder(folder)
    paths = [home / Path(file["path"]).name for file in files]
    for file, path in zip(files, paths, strict=True):
        if not path.exists() and (problems := _download(file, path, mirrors)):
            wanted = " and ".join(path.name for path in paths if not path.exists())
            raise UserError(
                f"Cannot download {path.name} ({'; '.join(problems)}). Put {wanted} in {home}"
                + "".join(f", for example from {url}" for url in _urls(file, mirrors)[:1])
            )
    altered = [
        f"{path.name} differs from the published file, so no published figures are shown for it."
        for file, path in zip(files, paths, strict=True)
        if pooch.file_hash(str(path)) != file["sha256"]
    ]
    plain = load_scene(*paths, drop_bands=drop_bands)
    named: dict[Any, str] = {i: name for i, name in names.items() if i in plain.class_names}
    scene = replace(plain, class_names=plain.class_names | named).with_classes(keep_classes)
    return replace(scene, notes=(*scene.notes, *altered), as_published=not altered)


def _urls(file: Mapping[str, str], mirrors: Sequence[str]) -> list[str]:
    templates = [m if "{" in m else m.rstrip("/") + "/{file}" for m in mirrors]
    return [t.format(path=file["path"], file=Path(file["path"]).name) for t in templates]


def _download(file: Mapping[str, str], path: Path, mirrors: Sequence[str]) -> list[str]:
    """Why each mirror failed; nothing once one has not."""
    import pooch
    import requests

    if os.environ.get("HSI_EXP_OFFLINE") or not mirrors:
        return ["downloads are off"]
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(
        progressbar=sys.stderr.isatty(),
        timeout=_CONNECT_AND_READ_SECONDS,
        chunk_size=2**16,
        headers={"User-Agent": "Mozilla/5.0 (compatible; hsi-exp)"},
    )
    problems = []
    with FileLock(writable_folder(path.parent) / ".download.lock"):
        for url in _urls(file, mirrors):
            print(f"Downloading {url}", file=sys.stderr)
            try:
                pooch.retrieve(url, file["sha256"], path.name, path.parent, downloader=downloader)
            except requests.HTTPError as error:
                problems.append(f"status {getattr(error.response, 'status_code', 'unknown')}")
            except requests.RequestException:
                problems.append("no connection")
            except ValueError:
                problems.append("wrong checksum")
            else:
                return []
    return problems
