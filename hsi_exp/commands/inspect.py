"""`hsi-exp inspect`: what was read from a user's files."""

import inspect

import numpy as np

from hsi_exp.commands.console import say, show_table
from hsi_exp.commands.options import REQUIRED, read_options
from hsi_exp.data.load import load_scene
from hsi_exp.data.scene import Scene
from hsi_exp.reporting.overview import scene_figure
from hsi_exp.runtime.files import atomic, user_path, writable_folder


def inspect_scene(texts: list[str]) -> None:
    keys = dict.fromkeys([*inspect.signature(load_scene).parameters, "output"])
    options = read_options(texts, keys | {"image": REQUIRED})
    output = user_path(options.pop("output") or "outputs")
    scene = load_scene(**options)
    for name, value in _facts(scene):
        say(f"{name + ':':<13}{value}")
    if scene.class_ids:
        counts = np.unique(scene.labels[scene.labelled], return_counts=True)[1]
        rows = [
            [str(i), scene.class_name(i), f"{count:,}"]
            for i, count in zip(scene.class_ids, counts, strict=True)
        ]
        show_table("Classes", [["Id", "Name", "Pixels"], *rows], text_columns=2)
    if output.suffix.lower() != ".png":
        output /= f"{scene.name}-inspect.png"
    writable_folder(output.parent)
    with atomic(output) as scratch:
        scratch.write_bytes(scene_figure(scene))
    say(f"{'Picture:':<13}{output}")


def _facts(scene: Scene) -> list[tuple[str, str]]:
    height, width, bands = scene.cube.shape
    shape = f"{height} x {width} x {bands} (rows x columns x bands)"
    if not scene.has_positions:
        shape = f"{height} spectra x {bands} bands, without positions"
    first = scene.cube[scene.valid.nonzero()[0][0], scene.valid.nonzero()[1][0], 0]
    low, high = (
        f(scene.cube, where=scene.valid[:, :, None], initial=first) for f in (np.min, np.max)
    )
    span, place = "none in the file", "none"
    if scene.wavelengths is not None:
        span = f"{scene.wavelengths[0]:g} to {scene.wavelengths[-1]:g}"
    if scene.georeference:
        from hsi_exp.data.readers.georeference import describe

        place = describe(scene.georeference)
    labelled = f"{scene.labelled.sum():,} pixels in {len(scene.class_ids)} classes"
    return [
        ("Shape", shape),
        ("Type", f"{scene.cube.dtype}, from {low:g} to {high:g}"),
        ("Bands", f"{bands} of {scene.file_bands} kept"),
        ("Wavelengths", span),
        ("Map", place),
        ("Valid", f"{scene.valid.sum():,} of {scene.valid.size:,} pixels"),
        (
            "Labelled",
            f"{labelled}; unlabelled is {scene.unlabelled}" if scene.class_ids else "none",
        ),
        *(("Note", message) for message in scene.notes),
    ]
