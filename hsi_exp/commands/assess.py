"""`hsi-exp assess`: a map's accuracy and areas, from reference points."""

from typing import Any

from hsi_exp.commands.console import say, show_table
from hsi_exp.commands.options import REQUIRED, read_options
from hsi_exp.maps.assessment import Assessment, assess
from hsi_exp.maps.assessment_files import (
    class_records,
    class_rows,
    free_paths,
    headline,
    write_assessment,
)
from hsi_exp.tracking.assessments import log_assessment

_READ_KEYS = ("strata", "column", "crs", "layer", "decimal", "encoding", "map_key")
_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(("map", "reference", "output"), REQUIRED),
    **dict.fromkeys((*_READ_KEYS, "unlabelled", "nodata")),
    "tracking.uri": None,
    "tracking.experiment": "assessments",
}


def assess_map(texts: list[str]) -> None:
    options = read_options(texts, _OPTIONS)
    given: dict[str, Any] = {k: str(options[k]) for k in _READ_KEYS if options[k] is not None}
    given |= {key: options[key] for key in ("unlabelled", "nodata")}
    result = assess(str(options["map"]), str(options["reference"]), **given)
    paths = free_paths(options["output"])
    write_assessment(result, paths)
    show_table("Estimates, with 95 % intervals", class_rows(result))
    say(headline(result))
    for path in paths:
        say(f"Wrote {path}")
    params = {key: getattr(result, key) for key in ("map", "reference", "method", "unit")}
    experiment = options["tracking.experiment"]
    run = log_assessment(options["tracking.uri"], experiment, params, _metrics(result), paths)
    say(f"Logged run {run} in the MLflow experiment {experiment}.")


def _metrics(result: Assessment) -> dict[str, float]:
    metrics = {key: getattr(result, key) for key in ("oa", "oa_se", "oa_low", "oa_high", "points")}
    for row in class_records(result):
        for key in ("area_ha", "area_ha_se", "users", "users_se", "producers", "producers_se"):
            if row["id"] is not None and row[key] is not None:
                metrics[f"class_{key.replace('_ha', f'_{result.unit}')}.{row['id']}"] = row[key]
    return metrics
