"""Optuna over feature and classifier parameters together. It is given no test label."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState, create_trial

from hsi_exp.errors import UserError
from hsi_exp.runtime.data_files import Digests, files_read, named_files, watching
from hsi_exp.runtime.grids import grid_points
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.own_code import running
from hsi_exp.tuning.journal import discard_journal, open_journal, quiet_optuna
from hsi_exp.tuning.method import Method, Parameters
from hsi_exp.tuning.objective import Attempts, Objective, copied
from hsi_exp.tuning.racing import Race, race_note, racing_groups
from hsi_exp.tuning.settings import Tuning
from hsi_exp.tuning.space import Axis, Interval, as_recorded, is_numeric, position

MAX_GRID = 100_000
_STARTUP_TRIALS = 10


@dataclass(frozen=True)
class Tuned:
    parameters: Parameters
    score: float
    trials: list[dict[str, Any]]
    notes: list[str]


def tune(
    objective: Objective,
    tuning: Tuning,
    seed: int,
    journal: Path | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Tuned:
    """The best trial. Ties go to the one nearest the configured values, then to the earliest.

    A trial that raises an error has failed. If all do, the first one's error is raised.
    """
    method = objective.method
    space, configured = method.space, method.parameters_as_set()
    distributions = {name: _distribution(axis) for name, axis in space.items()}
    grid = _whole_grid(method, MAX_GRID if tuning.sampler == "grid" else tuning.grid_limit)
    if tuning.sampler == "grid" and not grid:
        raise UserError(
            f"tune.sampler=grid needs lists of values, and at most {MAX_GRID:,} points."
        )
    budget = len(grid) if grid else tuning.trials
    start = {name: _nearest(axis, configured[name]) for name, axis in space.items()}
    attempts, groups = Attempts(), racing_groups(objective, tuning, grid)

    # Without a journal nothing is reused, and the code need not be known.
    steps = (method.features, method.classifier, space) if journal else ()
    with (
        quiet_optuna(),
        running(*steps) as code,
        watching(code),
        open_journal(
            journal, digest(code.key, objective.data_digest(), repr(tuning), seed)
        ) as stored,
    ):
        trials = stored.trials
        resumed = bool(trials or stored.rounds)

        def files() -> Digests:
            return named_files(code) | files_read(code)

        if groups:
            race = Race(objective, [_values(space, point) for point in grid], seed, attempts)
            race.run(groups, stored.rounds, lambda new: stored.add_round(new, files()), on_progress)
        # Sampling happens in a study of finished trials alone, with a seed for each trial, so a
        # resumed search proposes exactly what an unbroken one would.
        study = optuna.create_study(
            direction="maximize",
            pruner=optuna.pruners.MedianPruner(n_startup_trials=5, n_warmup_steps=1),
        )
        study.add_trials(trials)
        for number in range(len(trials), budget):
            if groups:
                finished = race.trial(number, grid[number], distributions)
            elif grid:
                finished = _grid_trial(grid[number], distributions, objective, attempts)
            else:
                if space and number == 0:
                    study.enqueue_trial(start)
                study.sampler = _sampler(tuning.sampler, seed, number)
                finished = _sampled_trial(study, distributions, objective, attempts)
            stored.add(finished, files())
            on_progress(1.0 if groups else (number + 1) / budget)
        # A point that the features rule out beforehand was never tried, and so has no time.
        trials = [t for t in stored.trials if "seconds" in t.user_attrs]

    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    if not complete:
        if journal is not None:  # The cause may be mended by the next run.
            discard_journal(journal)
        if resumed:  # A journal holds an error's text, but not its traceback.
            return tune(objective, tuning, seed, None, on_progress)
        if attempts.first_error is not None:
            raise attempts.first_error
        raise UserError("No trial had usable parameters. Check the search space.")

    def rank(trial: FrozenTrial) -> tuple[float, float, int]:
        values = _values(space, trial.params)
        steps = sum(
            abs(position(axis, values[name]) - position(axis, configured[name]))
            for name, axis in space.items()
        )
        return -trial.values[0], steps, trial.number

    best = min(complete, key=rank)
    table = [_row(trial, space, chosen=trial is best) for trial in trials]
    notes = stored.notes
    if groups:
        for row, trial in zip(table, trials, strict=True):
            row |= {key: trial.user_attrs.get(key) for key in ("pixels", "partial_score")}
        notes.append(race_note(objective.validated))
    if failed := [row for row in table if row["state"] == "fail"]:
        for row, trial in zip(table, trials, strict=True):
            row["error"] = trial.user_attrs.get("error", "")
        point = ", ".join(f"{name}={failed[0][name]}" for name in space)
        notes.append(
            f"{len(failed)} of {len(table)} trials failed, and the best of the others was chosen. "
            f"The first, with {point}, raised {failed[0]['error']}"
        )
    return Tuned(copied(_values(space, best.params)), best.values[0], table, notes)


def _row(trial: FrozenTrial, space: dict[str, Axis], chosen: bool) -> dict[str, Any]:
    return {
        "trial": trial.number,
        "state": trial.state.name.lower(),
        "score": trial.value,
        "chosen": chosen,
        "seconds": trial.user_attrs["seconds"],
        **as_recorded(_values(space, trial.params)),
    }


def _grid_trial(
    point: dict[str, int],
    distributions: dict[str, BaseDistribution],
    objective: Objective,
    attempts: Attempts,
) -> FrozenTrial:
    """Asking a study for a point that is known would take longer than most of these trials."""
    score = None
    with attempts.attempt() as record:
        *_, score = objective(_values(objective.method.space, point), whole_grid=True)
    state = TrialState.FAIL if "error" in record else TrialState.COMPLETE
    return create_trial(
        state=state, params=point, distributions=distributions, value=score, user_attrs=record
    )


def _sampled_trial(
    study: optuna.Study,
    distributions: dict[str, BaseDistribution],
    objective: Objective,
    attempts: Attempts,
) -> FrozenTrial:
    trial = study.ask(distributions)
    parameters = _values(objective.method.space, trial.params)
    if not objective.method.allows(parameters):
        return study.tell(trial, state=TrialState.FAIL)
    score, pruned = 0.0, False
    with attempts.attempt() as record, closing(objective(parameters)) as scores:
        for fold, score in enumerate(scores):
            trial.report(score, fold)
            if pruned := trial.should_prune():
                break
    for name, value in record.items():
        trial.set_user_attr(name, value)
    if "error" in record:
        return study.tell(trial, state=TrialState.FAIL)
    return study.tell(trial, state=TrialState.PRUNED) if pruned else study.tell(trial, score)


def _sampler(name: str, seed: int, number: int) -> optuna.samplers.BaseSampler:
    own_seed = int(np.random.SeedSequence([seed, number]).generate_state(1)[0])
    if name == "random":
        return optuna.samplers.RandomSampler(own_seed)
    return optuna.samplers.TPESampler(
        seed=own_seed,
        n_startup_trials=_STARTUP_TRIALS,
        n_ei_candidates=24,
        multivariate=True,
        constant_liar=False,
    )


def _distribution(axis: Axis) -> BaseDistribution:
    """Lists are searched by index, which keeps the order of numbers visible to TPE."""
    if isinstance(axis, Interval):
        if axis.whole:
            return IntDistribution(int(axis.low), int(axis.high), log=axis.log)
        return FloatDistribution(axis.low, axis.high, log=axis.log)
    if is_numeric(axis):
        return IntDistribution(0, len(axis) - 1)
    return CategoricalDistribution(list(range(len(axis))))


def _values(space: dict[str, Axis], drawn: dict[str, Any]) -> Parameters:
    return {n: a[drawn[n]] if isinstance(a, list) else drawn[n] for n, a in space.items()}


def _nearest(axis: Axis, value: Any) -> float:
    if isinstance(axis, list):
        return position(axis, value)
    inside = min(max(value, axis.low), axis.high) if isinstance(value, int | float) else axis.low
    return round(inside) if axis.whole else inside


def _whole_grid(method: Method, limit: int) -> list[dict[str, int]]:
    """Every usable point of a small space; nothing for a large space."""
    sizes = [len(axis) if isinstance(axis, list) else limit + 1 for axis in method.space.values()]
    if math.prod(sizes) > limit:
        return []
    points = grid_points(dict(zip(method.space, map(range, sizes), strict=True)))
    return [point for point in points if method.allows(_values(method.space, point))]
