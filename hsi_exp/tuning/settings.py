"""The `tune` config group."""

from dataclasses import dataclass

from hsi_exp.errors import check_choice, check_flag, check_integer, check_number


@dataclass(kw_only=True)
class Tuning:
    """How parameters are chosen: the keys of the ``tune`` group.

    Parameters
    ----------
    mode : {"cv", "holdout", "none"}, default="cv"
        Cross-validation on the training pixels, one validation set, or the configured values.
    folds : int, default=5
        Of the cross-validation.
    validation : float, default=0.0
        The share of each class that "holdout" sets aside.
    trials : int, default=60
        The budget in a space that is not searched whole.
    grid_limit : int, default=400
        A space of up to this many points is searched whole.
    sampler : {"tpe", "random", "grid"}, default="tpe"
        Optuna's sampler for a larger space. "grid" searches it whole, whatever its size.
    metric : {"oa", "aa", "macro_f1"}, default="oa"
        The score of the held-out pixels that is maximised.
    always : bool, default=False
        Score the held-out pixels even when nothing is searched, so that a sweep can plot it.
    race : bool, default=True
        Drop the points of a whole grid that are clearly behind on a part of the validation pixels.
        It applies to the collaborative classifiers, with the metric "oa" and at least 2,000 such
        pixels. False scores every point on every pixel.

    Examples
    --------
    >>> import hsi_exp
    >>> hsi_exp.make_method("lnncrt", tune__folds=3).tune.folds
    3
    """

    mode: str = "cv"
    folds: int = 5
    validation: float = 0.0
    trials: int = 60
    grid_limit: int = 400
    sampler: str = "tpe"
    metric: str = "oa"
    always: bool = False
    race: bool = True

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, ("cv", "holdout", "none"))
        check_choice("sampler", self.sampler, ("tpe", "random", "grid"))
        check_choice("metric", self.metric, ("oa", "aa", "macro_f1"))
        check_flag("always", self.always)
        check_flag("race", self.race)
        check_integer("folds", self.folds, 2)
        check_integer("trials", self.trials)
        check_integer("grid_limit", self.grid_limit, 0)
        check_number("validation", self.validation, zero=self.mode != "holdout", high=0.9)
