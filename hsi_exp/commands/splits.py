"""`hsi-exp splits`: a run's pixels, for programs that are written elsewhere."""

import shlex

from hsi_exp.commands.console import say
from hsi_exp.config.compose import Composer
from hsi_exp.config.folders import STEPS
from hsi_exp.config.overrides import parse
from hsi_exp.errors import UserError
from hsi_exp.evaluation.split_files import (
    SIDES,
    SUFFIXES,
    difference,
    opened_split,
    single_split,
    write_split,
)
from hsi_exp.runtime.files import file_name, user_path, writable_folder
from hsi_exp.studies.plan import Planner


def export_splits(texts: list[str], config_dir: str | None, config_name: str) -> None:
    overrides = parse(texts)
    config, planner = Composer(config_dir, config_name)(overrides), Planner()
    if not config["output"]:
        raise UserError("output=DIR must be given: the folder for the splits.")
    splitter = planner.splitter(config, planner.method(config).largest_radius())
    scene, output = planner.scene(config), user_path(config["output"])
    folder = output / file_name(scene.name)
    for seed in range(config["seed"], config["seed"] + config["repeats"]):
        split = single_split(splitter, scene, seed)
        paths = [folder / f"seed-{seed}{suffix}" for suffix in SUFFIXES]
        # An earlier split is the only record of the pixels that its maps were trained on.
        for path in filter(lambda path: path.exists(), paths):
            earlier = opened_split(path)
            if problem := difference(earlier, split) if earlier else f"{path} is not a split.":
                raise UserError(f"{problem} Choose another output, or remove that file.")
        writable_folder(folder)
        for path in paths:
            if not path.exists():
                write_split(path, scene, split, seed)
        counts = ", ".join(f"{side} {getattr(split, side).sum():,}" for side in SIDES)
        say(f"{paths[0]} and .mat: {counts}")
    say(f"Split:     {splitter.describe()}")
    kept = [
        text
        for text, override in zip(texts, overrides, strict=True)
        if override.group not in ("method", "output", *STEPS)
    ]
    if config["split"].get("buffer", 0) is None:
        kept.append(f"split.buffer={split.buffer}")
        say(
            f"Buffer:    {split.buffer} pixels, the default for {config['method']['name']}. Give "
            f"{kept[-1]} to every run or study that you compare. It should be at least "
            "the radius of your own program's window."
        )
    if config_dir:
        kept += ["--config-dir", config_dir, "--config-name", config_name]
    scored = ["method=external", "classifier.folder=MAPS", f"classifier.splits_folder={output}"]
    say(f"Save each map as MAPS/{folder.name}/seed-N.npy, .mat or .tif, and score them with:")
    say(f"  hsi-exp run {shlex.join([*scored, *kept])}")
