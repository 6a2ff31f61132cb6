"""The `hsi-exp` command. Imports wait until a command needs them, so that --help is instant."""

import argparse
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence

from hsi_exp import __version__
from hsi_exp.errors import RunsFailedError, UserError, unknown
from hsi_exp.runtime.invocation import command_line, invoked
from hsi_exp.runtime.tracebacks import (
    asks_for_debug,
    debugging,
    explained,
    is_for_debugger,
    own_frames,
)

_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
_OVERRIDES = """\
overrides (`hsi-exp list` has the choices; `hsi-exp run --cfg job` has every key):
  dataset=indian_pines     or dataset=files dataset.image=PATH dataset.labels=PATH
  method=wsskcrt           features=... and classifier=... replace its steps
  features.window=9 classifier.lam=0.01    a parameter that you set is never tuned
  split=fraction split.fraction=0.03       or per_class (split.count), masks (split.train),
                           blocks, fields, images, all
  tune=cv                  or holdout, none; tune.metric=aa tune.sampler=random
  repeats=1 seed=0         repeat i uses seed + i
  parallel.jobs=N          or parallel=dask parallel.address=...
  tracking.uri=URI tracking.experiment=NAME output=FOLDER force=true
  debug=true               one process, and pdb stops where your own code fails
"""
_SPLITS = """\
overrides (those of `hsi-exp run`; these decide the pixels):
  output=DIR               gets DATASET/seed-N.npz and .mat, with train, test and validation
  dataset=NAME split=NAME repeats=1 seed=0
  tune=holdout             also sets validation pixels aside
  split.buffer=N           for split=blocks; the default depends on method=NAME
Score the maps that you make from them with `hsi-exp run method=external classifier.folder=MAPS`.
"""
_REPORT = """\
keys (with none, the newest study):
  study=NAME               or just NAME: that study, as it last ran
  tracking.experiment=NAME every run in that experiment
  runs=[ID,ID]             these runs
  tracking.uri=URI output=FOLDER
"""
_RERUN = """\
keys (and any override of `run`, such as parallel.jobs=2 or dataset.image=PATH):
  trust=[my.Class]         the code from outside hsi-exp that the record may run
  folder=PATH              where the project is now, if it has moved
  tracking.uri=URI output=FOLDER
exit status: 0 if the numbers are the same, and 3 if they differ
"""
_PREDICT = """\
keys:
  model=RUN_ID|FOLDER|models:/URI
  image=PATH               or a [list], 'glob' or folder of band files or images
  output=PATH              .tif for GeoTIFF, .img for ENVI, .csv for a table; a PNG goes beside it.
                           Several images get a map each in a folder
  confidence=true          also write a layer of values from 0 to 1
  probabilities=true       also write each class's calibrated probability
  overwrite=true           replace files that are not earlier maps
  mask=PATH                a raster or polygons of pixels to leave out
  tile=N                   the side of a tile, in pixels
  parallel.threads=N       the cores to use; by default all
  parallel=dask parallel.address=tcp://HOST:8786   classify the tiles on a cluster
  trust=[my.Class]         your own types that the model may hold
  tracking.uri=URI image_key=NAME axes=bands_first nodata=VALUE label_column=NAME
  combine=bands|images units=stored alpha=band band_columns=[a,b] clouds=keep metadata=use|ignore
"""
_SAMPLE = """\
keys:
  map=PATH                 any raster of classes
  output=PATH              a new .gpkg or .csv, with an empty `reference` column to fill in
  count=N                  the number of points
  standard_error=0.01      or as many as give the overall accuracy this standard error,
  users_accuracy=0.8       if the classes are this accurate; or a [list], in the order of their ids
  minimum=N                the fewest points for a class; by default 50, or less in a small sample
  seed=0 unlabelled=VALUE nodata=VALUE map_key=NAME
"""
_ASSESS = """\
keys:
  map=PATH                 any raster of classes
  reference=PATH           random points with their true classes: .gpkg, .csv, .xlsx, ...
  output=DIR               gets assessment.json, .csv and .html
  column=NAME              the column of true classes; by default, reference
  strata=PATH              the map that the points were drawn from, if it is another
  crs=EPSG:N layer=NAME decimal=comma encoding=NAME      how to read the points
  unlabelled=VALUE nodata=VALUE map_key=NAME             how to read the map
  tracking.uri=URI tracking.experiment=NAME
"""
_INSPECT = """\
keys:
  image=PATH labels=PATH output=FOLDER|PNG
  image_key=NAME labels_key=NAME axes=bands_first nodata=VALUE unlabelled=VALUE
  drop_bands=[1,104-108] keep_classes=[1,2] class_names=[a,b]
  label_column=NAME decimal=comma encoding=NAME band_columns=[a,b]
  class_property=NAME labels_crs=EPSG:N combine=bands|images units=stored alpha=band
  mask=PATH clouds=keep metadata=ignore
"""


def _run(arguments: argparse.Namespace) -> None:
    from hsi_exp.config.compose import Composer
    from hsi_exp.config.overrides import parse, parse_sweep
    from hsi_exp.config.study_file import sweep_study

    composer, texts = Composer(arguments.config_dir, arguments.config_name), arguments.overrides
    if arguments.cfg or arguments.info:
        from hsi_exp.commands.configs import show_config

        show_config(composer, parse(texts), arguments.cfg, arguments.package, arguments.info)
    elif (
        arguments.multirun
        or composer.hydra_settings(parse_sweep(texts, composer.options)[0]).multirun
    ):
        study = sweep_study(texts, composer)
        from hsi_exp.commands.study import study_command

        study_command(study, composer, arguments.dry_run, numbered=True)
    else:
        overrides = parse(texts)
        config = composer(overrides)
        from hsi_exp.commands.run import run_command

        with debugging(config.values.get("debug") is True):
            run_command(config, overrides, arguments.dry_run)


def _study(arguments: argparse.Namespace) -> None:
    from hsi_exp.config.compose import Composer
    from hsi_exp.config.overrides import parse
    from hsi_exp.config.study_file import load_study

    study = load_study(arguments.name, parse(arguments.overrides))
    from hsi_exp.commands.study import study_command

    study_command(study, Composer(arguments.config_dir), arguments.dry_run)


def _splits(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.splits import export_splits

    export_splits(arguments.overrides, arguments.config_dir, arguments.config_name)


def _rerun(arguments: argparse.Namespace) -> int:
    from hsi_exp.commands.rerun import rerun_command

    return rerun_command(arguments.source, arguments.overrides, arguments.config_dir)


def _report(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.report import rebuild_report

    rebuild_report(arguments.overrides)


def _predict(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.predict import predict

    if arguments.config_dir:
        sys.path.append(os.path.abspath(os.path.expanduser(arguments.config_dir)))
    predict(arguments.overrides)


def _sample(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.sample import sample

    sample(arguments.overrides)


def _assess(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.assess import assess_map

    assess_map(arguments.overrides)


def _inspect(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.inspect import inspect_scene

    inspect_scene(arguments.overrides)


def _list(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.listing import list_everything

    list_everything(arguments.config_dir)


def _ui(arguments: argparse.Namespace) -> None:
    from hsi_exp.commands.ui import show_dashboard

    show_dashboard(arguments.overrides, arguments.port)


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    top = argparse.ArgumentParser(
        prog="hsi-exp",
        description="Classify land cover in hyperspectral images, and compare methods fairly.",
        epilog="Start with: hsi-exp study quickstart",
    )
    top.add_argument("--version", action="version", version=f"hsi-exp {__version__}")
    top.add_argument(
        "-sc",
        "--shell-completion",
        metavar="install=SHELL",
        help='for bash, zsh or fish: eval "$(hsi-exp -sc install=bash)"',
    )
    commands = top.add_subparsers(title="commands", metavar="COMMAND")

    def add(
        name: str, action: Callable[[argparse.Namespace], int | None], summary: str, keys: str = ""
    ) -> argparse.ArgumentParser:
        formatter = argparse.RawDescriptionHelpFormatter
        parser = commands.add_parser(
            name, help=summary, description=summary, epilog=keys, formatter_class=formatter
        )
        parser.set_defaults(action=action)
        if name == "study":
            parser.add_argument("name", metavar="NAME|FILE")
        if name == "rerun":
            parser.add_argument("source", metavar="FOLDER|RUN_ID")
        if keys:
            parser.add_argument("overrides", nargs="*", default=[], metavar="key=value")
        return parser

    run = add("run", _run, "tune, train and test one method on one scene", _OVERRIDES)
    run.add_argument("-m", "--multirun", action="store_true", help="sweep values such as a,b,c")
    run.add_argument(
        "-c", "--cfg", choices=["job", "hydra", "all"], help="print the resolved config and stop"
    )
    run.add_argument("-p", "--package", help="with --cfg, only this part, such as classifier")
    run.add_argument(
        "-i", "--info", nargs="?", const="all", choices=_INFO, help="print where configs come from"
    )
    run.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)
    study = add(
        "study",
        _study,
        "run datasets x methods x settings x repeats, then report",
        f"{_OVERRIDES}  methods=[a,b] datasets=[a,b] splits=[a,b] parts=[a,b]\n",
    )
    splits = add("splits", _splits, "write a run's pixels for a program of your own", _SPLITS)
    for parser in (run, splits):
        parser.add_argument(
            "-cn", "--config-name", default="config", help="your own top-level config"
        )
    rerun = add("rerun", _rerun, "run a record again, and compare the numbers", _RERUN)
    add("report", _report, "write a report from runs that are already in MLflow", _REPORT)
    predict = add("predict", _predict, "apply a saved model to an image", _PREDICT)
    add("sample", _sample, "draw random points from a map, to check it with", _SAMPLE)
    add("assess", _assess, "estimate a map's accuracy and areas from reference points", _ASSESS)
    add("inspect", _inspect, "show what is read from an image and its labels", _INSPECT)
    listing = add("list", _list, "list datasets, methods and studies")
    ui = add(
        "ui", _ui, "open the MLflow dashboard, on loopback", "keys:\n  tracking.uri=URI port=N"
    )
    ui.add_argument("-p", "--port", type=int, help="by default 5000, or a free one")
    for parser in (run, study):
        parser.add_argument("--dry-run", action="store_true", help="list the work and stop")
    for parser in (run, study, rerun, splits, predict, listing):
        parser.add_argument("-cd", "--config-dir", help="a folder of your own configs")
    return top, dict(commands.choices)


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 1 if runs failed, 2 for a mistake, 3 if a rerun differs, 130 if stopped."""
    words = list(sys.argv[1:] if argv is None else argv)
    top, commands = _parsers()
    if argv is None:
        # Full collections search the libraries' lasting objects in vain, for seconds in all.
        gc.set_threshold(*gc.get_threshold()[:2], 300)
        # A scheduler's SIGTERM gets the same tidy stop as Ctrl-C.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if isinstance(sys.stdout, io.TextIOWrapper):  # Names need not fit the terminal's encoding.
            sys.stdout.reconfigure(errors="replace")
    try:
        if words[1:] and words[0] in ("-sc", "--shell-completion"):
            from hsi_exp.commands.completion import complete

            complete(words[1], commands)
            return 0
        if not words or words[0].startswith("-"):
            top.parse_args(words)
            top.print_help()
            return 0
        if words[0] not in commands:
            raise unknown("command", words[0], commands)
        arguments = commands[words[0]].parse_intermixed_args(words[1:])
        from hsi_exp.commands.console import showing_notes

        with showing_notes(), debugging(asks_for_debug(words)), invoked(command_line(words)):
            return arguments.action(arguments) or 0
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if is_for_debugger(error):
            from hsi_exp.commands.debugger import opened_debugger

            if opened_debugger(error):
                return 1
            raise
        if not (isinstance(error, UserError | RunsFailedError | OSError) or own_frames(error)):
            raise
        print(f"hsi-exp: {explained(error)}", file=sys.stderr)
        return 2 if isinstance(error, UserError | OSError) else 1
    except MemoryError as error:
        print(f"hsi-exp: memory ran out. {error}".strip(), file=sys.stderr)
        print("Use a part of the image, or raise the limit (see `ulimit -v`).", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("hsi-exp: interrupted. The same command goes on from here.", file=sys.stderr)
        return 130
