"""Racing a grid: points that are clearly behind on a part of the validation pixels are dropped.

All points are scored on 100 random pixels, and the number doubles in each round. After a round a
point is dropped if ``b - c > 2 sqrt(b + c)``, where b counts the pixels that only the leader has
right, and c those that only the point has. This is McNemar's statistic, at two standard errors.

Points that share a fit form a group. The groups race one after another, so that no fit is made
twice, and the points that have finished can lead the later groups.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from hsi_exp.classifiers.base import Classifier
from hsi_exp.tuning.journal import Round
from hsi_exp.tuning.method import Parameters
from hsi_exp.tuning.objective import Attempts, Objective
from hsi_exp.tuning.settings import Tuning

#: With fewer validation pixels a search is quick, and a race would drop too little of it.
LEAST_PIXELS = 2000
_FIRST_PIXELS = 100
_STANDARD_ERRORS = 2


def racing_groups(
    objective: Objective, tuning: Tuning, grid: Sequence[dict[str, int]]
) -> list[list[int]]:
    """The numbers of the points that share each fit. Empty if the grid is not to be raced."""
    classifier = objective.method.classifier
    # The rule counts all pixels alike, as only the overall accuracy does.
    wanted = tuning.race and tuning.metric == "oa" and objective.validated >= LEAST_PIXELS
    if not (wanted and isinstance(classifier, Classifier)):
        return []
    raced = {f"classifier.{name}" for name in classifier.raced_parameters()}
    groups: dict[tuple[int, ...], list[int]] = {}
    for number, point in enumerate(grid):
        fit = tuple(index for name, index in point.items() if name not in raced)
        groups.setdefault(fit, []).append(number)
    return list(groups.values()) if len(groups) < len(grid) else []


def race_note(validated: int) -> str:
    return (
        "The search raced its grid: it drops the points that are clearly behind on a part of the "
        f"{validated:,} validation pixels. Set tune.race=false to score every point on all of them."
    )


def round_ends(validated: int) -> list[int]:
    """How many pixels have been scored by the end of each round."""
    ends = [_FIRST_PIXELS]
    while ends[-1] < validated:
        ends.append(2 * ends[-1])
    return [*ends[:-1], validated]


def are_behind(hits: np.ndarray) -> np.ndarray:
    """Which rows of a (points, pixels) mask are clearly behind the first of the best rows."""
    leader = hits[hits.sum(axis=1).argmax()]
    b, c = (leader & ~hits).sum(axis=1), (hits & ~leader).sum(axis=1)
    return np.asarray(b - c > _STANDARD_ERRORS * np.sqrt(b + c))


@dataclass
class _Runner:
    """What is known of one point."""

    #: Whether it has each pixel right, in the race's order, as far as it has been scored.
    hits: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    seconds: float = 0.0
    error: str = ""
    #: The number of pixels on which it was dropped, or finished.
    reached: int = 0


class Race:
    """The race of one grid's `points`. Its course depends only on them and on the seed."""

    def __init__(
        self, objective: Objective, points: Sequence[Parameters], seed: int, attempts: Attempts
    ) -> None:
        self._objective, self._points, self._attempts = objective, points, attempts
        self._order = np.random.default_rng(seed).permutation(objective.validated)
        self._ends = round_ends(objective.validated)
        self._runners = [_Runner() for _ in points]

    def run(
        self,
        groups: Sequence[list[int]],
        earlier: Sequence[Round],
        keep: Callable[[Round], None],
        on_progress: Callable[[float], None],
    ) -> None:
        """Each new round is given to `keep`. The `earlier` ones are not scored again."""
        for known in earlier:
            self._take(known)
        finished: list[int] = []
        for done, group in enumerate(groups):
            for share in self._rounds(group, finished, keep):
                on_progress((done + share) / len(groups))
            finished += [n for n in self._sound(group) if self._has_finished(n)]

    def trial(
        self, number: int, point: dict[str, int], distributions: dict[str, BaseDistribution]
    ) -> FrozenTrial:
        """A dropped point has no value, since its score is not of all the pixels."""
        runner = self._runners[number]
        record: dict[str, Any] = {"seconds": round(runner.seconds, 4)}
        value, steps = None, {}
        if runner.error:
            state, record["error"] = TrialState.FAIL, runner.error
        else:
            score, record["pixels"] = float(runner.hits[: runner.reached].mean()), runner.reached
            if self._has_finished(number):
                state, value = TrialState.COMPLETE, score
            else:
                state, record["partial_score"] = TrialState.PRUNED, score
                steps = {runner.reached: score}
        return create_trial(
            state=state,
            params=point,
            distributions=distributions,
            value=value,
            intermediate_values=steps,
            user_attrs=record,
        )

    def _rounds(
        self, group: list[int], finished: list[int], keep: Callable[[Round], None]
    ) -> Iterator[float]:
        """Race one group, and give the share of its rounds that is done after each."""
        running = self._sound(group)
        for done, end in enumerate(self._ends, 1):
            if not running:
                return
            if unscored := [n for n in running if len(self._runners[n].hits) < end]:
                keep(scored := self._scored(unscored, end))
                self._take(scored)
            if self._sound(running) != running:
                # A point that has failed may have put others out, so they get their chance again.
                yield from self._rounds(group, finished, keep)
                return
            for number in running:
                self._runners[number].reached = end
            hits = np.array([self._runners[n].hits[:end] for n in (*running, *finished)])
            running = [
                n for n, behind in zip(running, are_behind(hits), strict=False) if not behind
            ]
            yield done / len(self._ends)

    def _scored(self, numbers: list[int], end: int) -> Round:
        """The round that takes these points from the previous round's end to `end`."""
        start = max(before for before in (0, *self._ends) if before < end)
        places = np.sort(self._order[start:end])
        hits_of = self._objective.on_part(places, [self._points[n] for n in numbers])
        scored = []
        for number in numbers:
            with self._attempts.attempt() as record:
                record["hits"] = np.packbits(hits_of(self._points[number])).tobytes().hex()
            scored.append(record | {"point": number, "count": len(places)})
        return scored

    def _take(self, scored: Round) -> None:
        for record in scored:
            runner = self._runners[record["point"]]
            runner.seconds += record["seconds"]
            runner.error = record.get("error", "")
            if not runner.error:
                packed = np.frombuffer(bytes.fromhex(record["hits"]), np.uint8)
                new = np.unpackbits(packed, count=record["count"]).astype(bool)
                runner.hits = np.concatenate([runner.hits, new])

    def _sound(self, numbers: list[int]) -> list[int]:
        return [number for number in numbers if not self._runners[number].error]

    def _has_finished(self, number: int) -> bool:
        return self._runners[number].reached == self._ends[-1]
