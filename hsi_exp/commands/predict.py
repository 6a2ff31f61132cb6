"""`hsi-exp predict`: a saved model on an image."""

from dataclasses import fields
from typing import Any

from hsi_exp.commands.console import say
from hsi_exp.commands.options import REQUIRED, read_options
from hsi_exp.errors import SettingError, UserError, check_flag, check_integer
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.entry import open_images
from hsi_exp.maps.prediction import MapWriter
from hsi_exp.models.calibration import require_probabilities
from hsi_exp.models.streaming import Cluster
from hsi_exp.runtime.notes import log, note
from hsi_exp.runtime.shipped import build_preset
from hsi_exp.runtime.threads import thread_budget, thread_count
from hsi_exp.tracking.models import load_model

_READ_KEYS = [
    item.name
    for item in fields(ReadOptions)
    if item.name not in ("labels_key", "class_property", "labels_crs", "group_column")
]
_PARALLEL_KEYS = ("address", "jobs", "threads", "wait")
_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(("model", "image", "output"), REQUIRED),
    "confidence": False,
    "probabilities": False,
    "overwrite": False,
    "mask": None,
    "tile": None,
    "parallel": "local",
    **{f"parallel.{key}": None for key in _PARALLEL_KEYS},
    "trust": [],
    "tracking.uri": None,
    **dict.fromkeys(_READ_KEYS),
}


def predict(texts: list[str]) -> None:
    options = read_options(texts, _OPTIONS)
    for flag in ("confidence", "probabilities", "overwrite"):
        check_flag(flag, options[flag])
    if options["tile"] is not None:
        check_integer("tile", options["tile"])
    cluster, threads = _workers(options)
    found = load_model(
        options["model"], trust=options["trust"], tracking_uri=options["tracking.uri"]
    )
    model = found.model_
    usual = ReadOptions(**model.read_options)
    given = {key: options[key] for key in _READ_KEYS}
    for key in ("nodata", "decimal", "alpha", "clouds", "metadata"):
        given[key] = getattr(usual, key) if given[key] is None else given[key]
    rasters, names = open_images(
        options["image"], ReadOptions(**given), model.file_bands, usual, options["mask"]
    )
    log.info("Applying %s, trained on %s.", model.title, model.origin)
    settings = {key: options[key] for key in ("overwrite", "tile", "units")}
    layers = ["confidence"] if options["confidence"] else []
    if options["confidence"] and model.familiar:
        layers.append("unfamiliar")
    elif options["confidence"]:
        note("This model is from an earlier release. Train it again for the unfamiliar layer.")
    if options["probabilities"]:
        require_probabilities(model)
        layers.append("probabilities")
    writer = MapWriter(model, layers, cluster=cluster, **settings)
    with thread_budget(threads):
        for path in writer.write(rasters, names, options["output"]):
            say(f"Wrote {path}")


def _workers(options: dict[str, Any]) -> tuple[Cluster | None, int]:
    """The cluster, if one is named, and the cores to use on this machine."""
    values = {key: options[f"parallel.{key}"] for key in _PARALLEL_KEYS}
    given = {key: value for key, value in values.items() if value is not None}
    if options["parallel"] == "dask":
        given.setdefault("address", None)
    elif given.keys() & {"address", "wait"}:
        raise UserError("parallel.address and parallel.wait need parallel=dask.")
    try:
        workers = build_preset("parallel", options["parallel"], given)
    except SettingError as error:
        raise UserError(f"parallel.{error}") from error
    if options["parallel"] == "dask":
        return workers.classify, thread_count()
    if not given or workers.jobs == -1:
        return None, thread_count()
    return None, (workers.jobs or 1) * (workers.threads or 1)
