"""What the printed links open: a table of the methods, the best first, and their maps."""

import json
from typing import Any
from urllib.parse import quote, urlencode

from hsi_exp.tracking.exhibits import MAP_KEY
from hsi_exp.tracking.store import KIND_TAG, Run, Store

_METRICS = ("oa", "aa", "kappa", "seconds")
_PINNED_COLUMNS = ("attributes.`Run Name`", "runDateAndNestInfo")
_MOST_PARAMETERS = 8
_SUMMARIES = {
    "searchFilter": "tags.level = 'summary'",
    "orderByKey": "metrics.`oa`",
    "orderByAsc": False,
    "runsHiddenMode": "SHOW_ALL",
}


def pages(store: Store, experiment: str, number: str) -> dict[str, str]:
    """Stores the views with the experiment, and gives their addresses by title."""
    if not (runs := store.find(experiment, level="summary")):
        return {}

    def page(key: str, view: dict[str, Any], **query: str) -> str:
        tag = {f"mlflow.sharedViewState.{key}": json.dumps(_SUMMARIES | view)}
        store.tag_experiment(experiment, KIND_TAG | tag)
        query |= {"workflowType": "machine_learning", "viewStateShareKey": key}
        return f"#/experiments/{number}/runs?{urlencode(query, quote_via=quote)}"

    found = {"table": page("hsi-exp", _table(runs))}
    if any("mlflow.loggedImages" in run.data.tags for run in runs):
        found["maps"] = page("hsi-exp-maps", _charts(), compareRunsMode="CHART")
    return found


def _charts() -> dict[str, Any]:
    """Left to itself, MLflow puts the maps last, below a chart for each score of each class."""
    card = {"metricSectionId": "maps", "isGenerated": True, "deleted": False}
    maps = {"type": "IMAGE", "uuid": "map", "imageKeys": [MAP_KEY], "step": 0}
    scores = {"type": "BAR", "uuid": "oa", "metricKey": "oa", "runsCountToCompare": 100}
    section = {"uuid": "maps", "name": "Maps and overall accuracy", "display": True}
    return {
        "compareRunCharts": [card | maps | {"showRunParams": False}, card | scores],
        "compareRunSections": [section | {"columns": 1, "cardHeight": 720, "isReordered": True}],
        "isAccordionReordered": True,
        "runListHidden": True,
    }


def _table(runs: list[Run]) -> dict[str, Any]:
    metrics = [f"metrics.`{name}`" for name in _METRICS]
    parameters = [f"params.`{name}`" for name in varied_parameters(runs)[:_MOST_PARAMETERS]]
    columns = [*metrics, *parameters, "attributes.`Dataset`"]
    return {
        "selectedColumns": columns,
        "columnOrder": [*_PINNED_COLUMNS, *columns],
        "columnWidths": dict.fromkeys(metrics, 95) | dict.fromkeys(parameters, 140),
    }


def varied_parameters(runs: list[Run]) -> list[str]:
    """Those that differ between runs of one method, or else between all runs that have them."""
    by_method: dict[tuple[str, str], set[str]] = {}
    for params in (run.data.params for run in runs):
        for name, value in params.items():
            by_method.setdefault((name, params["method"]), set()).add(value)
    within = {name for (name, _), values in by_method.items() if len(values) > 1}
    common = set.intersection(*(set(run.data.params) for run in runs))
    across = {name for name in common if len({run.data.params[name] for run in runs}) > 1}
    named = [name for name in ("method", "features", "classifier") if name in across]
    return [*named, *sorted(within - {"dataset", *named})]
