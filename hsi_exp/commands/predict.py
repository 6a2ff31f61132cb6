"""`hsi-exp predict`: a saved model on an image."""

from dataclasses import fields
from typing import Any

from hsi_exp.commands.console import say
from hsi_exp.commands.options import REQUIRED, read_options
from hsi_exp.errors import check_flag, check_integer
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.entry import open_images
from hsi_exp.reporting.prediction import MapWriter
from hsi_exp.runtime.notes import log
from hsi_exp.tracking.models import load_model

_READ_KEYS = [
    item.name
    for item in fields(ReadOptions)
    if item.name not in ("labels_key", "class_property", "labels_crs", "group_column")
]
_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(("model", "image", "output"), REQUIRED),
    "confidence": False,
    "overwrite": False,
    "tile": None,
    "trust": [],
    "tracking.uri": None,
    **dict.fromkeys(_READ_KEYS),
}


def predict(texts: list[str]) -> None:
    options = read_options(texts, _OPTIONS)
    for flag in ("confidence", "overwrite"):
        check_flag(flag, options[flag])
    if options["tile"] is not None:
        check_integer("tile", options["tile"])
    found = load_model(
        options["model"], trust=options["trust"], tracking_uri=options["tracking.uri"]
    )
    model = found.model_
    usual = ReadOptions(**model.read_options)
    given = {key: options[key] for key in _READ_KEYS}
    for key in ("nodata", "decimal", "alpha"):
        given[key] = getattr(usual, key) if given[key] is None else given[key]
    rasters, names = open_images(options["image"], ReadOptions(**given), model.file_bands, usual)
    log.info("Applying %s, trained on %s.", model.title, model.origin)
    settings = {key: options[key] for key in ("confidence", "overwrite", "tile", "units")}
    for path in MapWriter(model, **settings).write(rasters, names, options["output"]):
        say(f"Wrote {path}")
