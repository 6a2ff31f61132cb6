"""Scenes by name or path, for use from Python."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, nearest_name
from hsi_exp.loading.finding import Sources
from hsi_exp.runtime.notes import note
from hsi_exp.runtime.shipped import build_preset, preset_names


def load_scene(image: Sources, labels: Sources | None = None, **options: Any) -> Scene:
    """A scene of the catalog, or your own from files or arrays.

    What was dropped or assumed is logged as warnings, and kept in ``scene.notes``.

    Parameters
    ----------
    image : str, path, array or list
        A name of the catalog, such as "indian_pines"; a file; an (H, W, B) cube; (n, B) spectra;
        or a list, glob or folder of band files or images.
    labels : str, path or array, optional
        Files, an (H, W) map or (n,) labels. By default, those in the image's own file, if any.
    **options
        The ``dataset.`` keys of that scene. :func:`~hsi_exp.loading.read_scene` lists those
        for files and arrays.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import hsi_exp
    >>> pines = hsi_exp.load_scene("indian_pines", keep_classes=["Corn", "Woods"])
    >>> pines.cube.shape, pines.class_names
    ((145, 145, 200), {4: 'Corn', 14: 'Woods'})
    >>> hsi_exp.load_scene(pines.cube[:50], pines.labels[:50])
    <Scene image: 50 x 145 x 200, 598 labels in 2 classes>
    """
    catalog = [name for name in preset_names("dataset") if name != "files"]
    is_name = isinstance(image, str) and image.isidentifier() and not Path(image).is_file()
    if is_name and image in catalog:
        given = options if labels is None else options | {"labels": labels}
        scene: Scene = replace(build_preset("dataset", str(image), given), name=str(image))
    elif is_name and not Path(str(image)).exists() and (meant := nearest_name(image, catalog)):
        raise UserError(f"The file {image} does not exist. Did you mean the scene '{meant}'?")
    else:
        scene = build_preset("dataset", "files", {"image": image, "labels": labels, **options})
    for message in scene.notes:
        note(f"{scene.name}: {message}")
    return scene
