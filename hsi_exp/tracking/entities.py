"""Results as MLflow's flat parameters, metrics and tags."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import accumulate
from typing import Any

from hsi_exp.evaluation.cell import FORMAT_VERSION, Cell, measures
from hsi_exp.evaluation.metrics import HEADLINE
from hsi_exp.evaluation.result import Result
from hsi_exp.runtime.identity import digest

_LONGEST_VALUE = 5000
_MOST_STEPS = 100
#: The names of our metrics, on a repeat's run or on its parent. A method's own must not take them.
_OUR_METRICS = re.compile(
    rf"({'|'.join(HEADLINE)})(_mean|_std)?|macro_f1|unseen_(share|oa)|train_overlap|tuning_score"
    r"|calibration_error|n_train|n_test|repeats|search_(score|best)|seconds(_.*)?|(weight|own|class_\w+)\..*",
    re.IGNORECASE,
)


def as_text(values: dict[str, Any]) -> dict[str, str]:
    return {_key(key): str(value)[:_LONGEST_VALUE] for key, value in values.items()}


def cell_tags(cell: Cell, level: str) -> dict[str, str]:
    """Metric keys cannot hold every character, so the class names as typed are tags."""
    names = {f"class.{i}": name for i, name in zip(cell.class_ids, cell.class_names, strict=True)}
    labels = {"dataset": cell.dataset, "method": cell.method, "split": cell.split}
    return as_text(
        {
            **cell.tags,
            **names,
            **labels,
            "setting": cell.setting or "default",
            "level": level,
            "hsi_exp.key": cell.key,
            "hsi_exp.format_version": FORMAT_VERSION,
            "mlflow.source.name": "hsi-exp",
            "mlflow.source.git.commit": cell.tags.get("user_git_commit", cell.tags["git_commit"]),
        }
    )


def repeat_metrics(cell: Cell, result: Result) -> dict[str, float]:
    if result.error is not None:
        return {}
    metrics = measures(result) | {"n_train": result.n_train, "n_test": result.n_test}
    metrics |= {f"seconds_{stage}": s for stage, s in result.seconds.items() if stage != "total"}
    metrics |= {f"weight.{name}": weight for name, weight in result.weights.items()}
    for name, values in result.by_class.items():
        metrics |= _class_metrics(cell, name, values)
    return _present(metrics) | _own(result.metrics, result.own_metrics)


def repeat_curves(result: Result) -> dict[str, list[tuple[int, float]]]:
    """Steps and values: the method's own curves, and a search's scores and its best so far."""
    curves = {}
    for name, values in result.curves.items():
        key = _own_key(name, result.own_metrics) + (".curve" if name in result.metrics else "")
        steps = result.curve_steps.get(name, range(len(values)))
        curves[key] = list(zip(steps, values, strict=True))
    scores = [(t["trial"], t["score"]) for t in result.trials if t["state"] == "complete"]
    if scores:
        best = list(accumulate(scores, lambda last, new: (new[0], max(last[1], new[1]))))
        kept = slice(None, None, -1 - len(scores) // _MOST_STEPS)  # The last step is always kept.
        curves |= {"search_score": scores[kept], "search_best": best[kept]}
    return curves


def model_name(cell: Cell, result: Result) -> str:
    return _key(f"{cell.method}-{cell.dataset}-seed{result.seed}").replace(".", "_")


def summary_metrics(cell: Cell) -> dict[str, float]:
    """`oa` is there beside `oa_mean`, so that one column sorts summaries and repeats alike."""
    if not cell.finished:
        return {"repeats": 0}
    # The dashboard's plots start with the first metric: oa.
    metrics = {name: cell.score(name)[0] for name in measures(cell.finished[0])}
    for name in HEADLINE:
        metrics[f"{name}_mean"], metrics[f"{name}_std"] = cell.score(name)
    metrics["repeats"] = len(cell.finished)
    metrics |= {f"weight.{name}": weight for name, weight in cell.mean_weights().items()}
    for name in cell.finished[0].by_class:
        metrics |= _class_metrics(cell, name, [mean for mean, _ in cell.class_scores(name)])
    means = {name: mean for name, (mean, _) in cell.own_metrics().items()}
    return _present(metrics) | _own(means, means)


def _own(metrics: dict[str, float], names: Collection[str]) -> dict[str, float]:
    return {_own_key(name, names): value for name, value in metrics.items()}


def _own_key(name: str, names: Collection[str]) -> str:
    """A key that MLflow takes, and that neither our metrics nor the other `names` have."""
    key = _path_key(name)
    if key != name and (not key or sum(_path_key(other) == key for other in names) > 1):
        key = f"{key or 'metric'}_{digest(name)[:6]}"
    return f"own.{key}" if _OUR_METRICS.fullmatch(key) else key


def _path_key(name: str) -> str:
    """Slashes stay, since the dashboard groups its charts by them."""
    return "/".join(filter(None, map(_key, name.split("/"))))[:200].rstrip("/.")


def _class_metrics(cell: Cell, score: str, values: Iterable[float]) -> dict[str, float]:
    classes = zip(cell.class_ids, cell.class_names, values, strict=True)
    return {f"class_{score}.{class_id:02d} {name}": value for class_id, name, value in classes}


def _present(metrics: dict[str, float]) -> dict[str, float]:
    return {_key(name): float(value) for name, value in metrics.items() if not math.isnan(value)}


def _key(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.\-]+", "_", plain).strip("_.")[:200]
