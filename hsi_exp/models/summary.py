"""How a SceneClassifier shows itself in a notebook."""

from typing import Any

from hsi_exp.runtime.display import html_table


def summary_html(estimator: Any) -> str:
    shown: Any = getattr(estimator, "model_", estimator)
    rows = [(step.title(), getattr(shown, step)) for step in ("features", "classifier")]
    if shown is estimator:
        searched = {} if estimator.tuning().mode == "none" else estimator.search or {}
        rows += [(f"Searches {name}", axis) for name, axis in searched.items()]
        return html_table(f"{estimator.title}, not fitted", rows)
    rows += [("Trained on", shown.origin), ("Classes", ", ".join(shown.class_names))]
    rows += [(f"Tuned {name}", value) for name, value in estimator.best_params_.items()]
    rows += [(f"Weight of {name}", f"{weight:.2f}") for name, weight in estimator.weights_.items()]
    if shown.trials:
        rows.append(("Validation", f"{estimator.best_score_:.2%}, of {len(shown.trials)} trials"))
    return html_table(estimator.title, rows)
