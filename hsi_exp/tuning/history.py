"""A finished search as an Optuna study, for Optuna's own plots and analyses."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from hsi_exp.tuning.journal import quiet_optuna
from hsi_exp.tuning.method import python_name, tried_values, was_dropped
from hsi_exp.tuning.space import is_numeric

_LEAST_TRIALS = 10
_ATTRIBUTES = ("chosen", "seconds", "error", "pixels")


class FinishedSearch(optuna.Study):
    """Among trials with the best score, the best is the one that tuning chose."""

    @property
    def best_trial(self) -> FrozenTrial:
        return next(trial for trial in self.trials if trial.user_attrs["chosen"])


def as_study(trials: Sequence[Mapping[str, Any]]) -> optuna.Study:
    """From the rows of trials.csv. Parameters have their values, and scikit-learn's names."""
    names = list(tried_values(trials[0]))
    values = {name: [_plain(trial[name]) for trial in trials] for name in names}
    distributions = {python_name(name): _distribution(own) for name, own in values.items()}
    with quiet_optuna():
        storage = optuna.storages.InMemoryStorage()
        optuna.create_study(storage=storage, study_name="search", direction="maximize")
        study = FinishedSearch("search", storage)
    study.add_trials(
        create_trial(
            state=TrialState[trial["state"].upper()],
            value=trial["score"],
            params={python_name(name): values[name][number] for name in names},
            distributions=distributions,
            intermediate_values=_partial_scores(trial),
            user_attrs={key: trial[key] for key in _ATTRIBUTES if key in trial},
        )
        for number, trial in enumerate(trials)
    )
    return study


def importances(trials: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """By dotted name, summing to 1. Empty if the trials are too few, or all alike.

    It is also empty after a race, whose finishers are too alike to show what mattered.
    """
    scores = [trial["score"] for trial in trials if trial["state"] == "complete"]
    if len(scores) < _LEAST_TRIALS or min(scores) == max(scores) or any(map(was_dropped, trials)):
        return {}
    with quiet_optuna(), warnings.catch_warnings(action="ignore"):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        found = optuna.importance.get_param_importances(as_study(trials), evaluator=evaluator)
    return {name.replace("__", ".", 1): float(share) for name, share in found.items()}


def _partial_scores(trial: Mapping[str, Any]) -> dict[int, float]:
    """The step of a dropped point's score is the number of pixels that it covers."""
    return {trial["pixels"]: trial["partial_score"]} if was_dropped(trial) else {}


def _plain(value: Any) -> Any:
    return value if isinstance(value, str | int | float | None) else str(value)


def _distribution(values: list[Any]) -> optuna.distributions.BaseDistribution:
    if not is_numeric(values):
        return CategoricalDistribution(list(dict.fromkeys(values)))
    low, high = min(values), max(values)
    if all(isinstance(value, int) for value in values):
        return IntDistribution(low, high)
    return FloatDistribution(low, high, log=low > 0 and high / low >= 16)
