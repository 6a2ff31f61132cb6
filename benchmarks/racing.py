"""What racing a grid saves in time, and what it loses in validation accuracy."""

import numpy as np

import hsi_exp
from benchmarks.common import pines, seconds, timed
from hsi_exp.runtime.threads import thread_budget
from hsi_exp.tuning.method import tried_values
from hsi_exp.tuning.search import Objective, tune
from hsi_exp.tuning.settings import Tuning

VALIDATED = 3000


def objective(validated=VALIDATED, seed=0):
    """The LNNCRT paper's grid of 900 points, with 10 % of each class for training."""
    scene = pines()
    split = hsi_exp.make_split("fraction", fraction=0.1, rounding="round", minimum=1)
    train, rest = map(np.flatnonzero, split.masks(scene, seed))
    pixels = np.r_[train, np.random.default_rng(seed).permutation(rest)[:validated]]
    fold = np.arange(len(train)), np.arange(len(train), len(pixels))
    method = hsi_exp.make_method("lnncrt", classifier__search__nearest_classes="1..9")
    labels = scene.labels.flat[pixels]
    return Objective(method.method_for(scene), scene.image, pixels, labels, [fold])


def raced_against_whole():
    yield ["Search on one core", "Whole grid", "Raced", "Ratio", "Winner's loss, points of OA"]
    with thread_budget(1):
        tune(objective(20), Tuning(grid_limit=900), 0)  # This compiles the solvers.
        slow, whole = timed(lambda: tune(objective(), Tuning(grid_limit=900, race=False), 0))
        fast, raced = timed(lambda: tune(objective(), Tuning(grid_limit=900), 0))
    (chosen,) = (trial for trial in raced.trials if trial["chosen"])
    same_point = whole.trials[chosen["trial"]]
    assert (tried_values(same_point), same_point["score"]) == (raced.parameters, raced.score)
    title = f"LNNCRT on Indian Pines, {len(whole.trials)} points, {VALIDATED:,} validation pixels"
    loss = 100 * (whole.score - raced.score)
    yield [title, seconds(slow), seconds(fast), f"{slow / fast:.1f}x", f"{loss:.2f}"]
