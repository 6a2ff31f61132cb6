"""Public scenes: found in the data folder, or downloaded into it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import platformdirs
from filelock import FileLock

from hsi_exp.data.scene import Scene
from hsi_exp.errors import DownloadError
from hsi_exp.loading.common.raster import reading
from hsi_exp.loading.entry import read_scene
from hsi_exp.loading.finding import Sources
from hsi_exp.loading.validity import BandList
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.files import PathLike, user_path, writable_folder
from hsi_exp.runtime.notes import is_watched, log
from hsi_exp.runtime.shipped import preset_names, read_preset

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
    groups: Sources | None = None,
    subfolder: str = "",
    image: str | None = None,
    labels: str | None = None,
    prepare: str | None = None,
    caveat: str = "",
) -> Scene:
    """A scene that is found in the data folder, or downloaded into it and checked.

    A file placed by hand is never replaced: if it differs from the published one, the scene
    says so.

    Parameters
    ----------
    files : list of dict
        The image and the labels, each with a ``path`` and a ``sha256``.
    mirrors : list of str
        URLs in which {path} or {file} stands for a file's path or its name.
    names : dict
        Class names by id.
    folder : str or path, optional
        By default HSI_EXP_DATA, else the user's data folder.
    drop_bands : list, optional
        Band numbers from 1, or ranges of them, as in ``[1, 2, "104-108"]``.
    keep_classes : list, optional
        Ids or names. The other classes become unlabelled.
    groups : str, path or array, optional
        The fields, for ``split=fields``: a raster of ids, or polygons.
    subfolder : str, optional
        For a scene of many files, which keep their paths in it unless they have a ``name``.
    image, labels : str, optional
        Text that is in the path of each of the image's files, and of the labels' files.
    prepare : str, optional
        The full name of a function that makes a cube and its labels from the files.
    caveat : str, optional
        What every report should say of the scene.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import hsi_exp
    >>> hsi_exp.load_scene("pavia_university", folder="~/scenes")  # doctest: +SKIP
    <Scene pavia_university: 610 x 340 x 103, 42,776 labels in 9 classes>
    """
    import pooch

    home = data_folder(folder) / subfolder
    # In a folder of its own, a scene keeps its files' paths.
    local = [f.get("name", f["path"] if subfolder else Path(f["path"]).name) for f in files]
    paths = [home / name for name in local]
    for file, path in zip(files, paths, strict=True):
        if not path.exists() and (problems := _download(file, path, mirrors)):
            missing = [name for name in local if not (home / name).exists()]
            wanted = " and ".join(missing) if len(missing) < 3 else abridged(missing, 10)
            raise DownloadError(
                f"Cannot download {path.name} ({'; '.join(problems)}). Put {wanted} in {home}"
                + "".join(f", for example from {url}" for url in _urls(file, mirrors)[:1])
            )
    altered = [
        f"{path.name} differs from the published file, so no published figures are shown for it."
        for file, path in zip(files, paths, strict=True)
        if pooch.file_hash(str(path)) != file["sha256"]
    ]
    sources: Sequence[Any] = paths
    if prepare:
        with reading(home):
            sources = resolve_name(prepare)(*paths)
    elif image and labels:
        sources = [[home / name for name in local if text in name] for text in (image, labels)]
    axes = "bands_last" if prepare else None
    plain = read_scene(*sources, drop_bands=drop_bands, groups=groups, axes=axes)
    named: dict[Any, str] = {i: name for i, name in names.items() if i in plain.class_names}
    scene = replace(plain, class_names=plain.class_names | named).with_classes(keep_classes)
    notes = (*scene.notes, *altered, *filter(None, [caveat]))
    scene = replace(scene, notes=notes, as_published=not altered, caveat=caveat)
    return replace(scene, catalog_name=_catalog_name(files))


def _catalog_name(files: Sequence[Mapping[str, str]]) -> str | None:
    """The shipped scene that lists these checksums. A name would not do: users can change it."""
    checksums = [file["sha256"] for file in files]
    for name in preset_names("dataset"):
        if checksums == [file["sha256"] for file in read_preset("dataset", name).get("files", ())]:
            return name
    return None


def _urls(file: Mapping[str, str], mirrors: Sequence[str]) -> list[str]:
    templates = [m if "{" in m else m.rstrip("/") + "/{file}" for m in mirrors]
    return [t.format(path=file["path"], file=Path(file["path"]).name) for t in templates]


def _download(file: Mapping[str, str], path: Path, mirrors: Sequence[str]) -> list[str]:
    """Try each mirror in turn. Returns why they failed, or an empty list on success."""
    import pooch
    import requests

    if os.environ.get("HSI_EXP_OFFLINE") or not mirrors:
        return ["downloads are off"]
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(
        progressbar=is_watched(),
        timeout=_CONNECT_AND_READ_SECONDS,
        chunk_size=2**16,
        headers={"User-Agent": "Mozilla/5.0 (compatible; hsi-exp)"},
    )
    problems = []
    with FileLock(writable_folder(path.parent) / ".download.lock"):
        for url in _urls(file, mirrors):
            log.info("Downloading %s", url)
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
