"""`hsi-exp inspect`: what was read from a user's files."""

import inspect

from hsi_exp.commands.console import say, show_table
from hsi_exp.commands.options import REQUIRED, read_options
from hsi_exp.loading.contents import choices_in
from hsi_exp.loading.entry import read_scene
from hsi_exp.reporting.overview import scene_figure
from hsi_exp.runtime.files import atomic, user_path, writable_folder


def inspect_scene(texts: list[str]) -> None:
    keys = dict.fromkeys([*inspect.signature(read_scene).parameters, "output"])
    options = read_options(texts, keys | {"image": REQUIRED})
    output = user_path(options.pop("output") or "outputs")
    files = filter(None, (options["image"], options["labels"]))
    for title, rows in {k: v for given in files for k, v in choices_in(given).items()}.items():
        show_table(title, rows, text_columns=3)
    scene = read_scene(**options)
    for name, value in scene.facts():
        say(f"{name + ':':<13}{value}")
    if scene.class_ids:
        show_table("Classes", scene.class_rows(), text_columns=2)
    if output.suffix.lower() != ".png":
        output /= f"{scene.name}-inspect.png"
    writable_folder(output.parent)
    with atomic(output) as scratch:
        scratch.write_bytes(scene_figure(scene))
    say(f"{'Picture:':<13}{output}")
