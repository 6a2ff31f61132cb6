"""The `tune` config group."""

from dataclasses import dataclass

from hsi_exp.errors import check_choice, check_integer, check_number


@dataclass(kw_only=True)
class Tuning:
    """Spaces of up to `grid_limit` points are searched whole; larger ones get `trials` of TPE."""

    mode: str = "cv"
    folds: int = 5
    validation: float = 0.0
    trials: int = 60
    grid_limit: int = 400

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, ("cv", "holdout", "none"))
        check_integer("folds", self.folds, 2)
        check_integer("trials", self.trials)
        check_integer("grid_limit", self.grid_limit, 0)
        check_number("validation", self.validation, zero=self.mode != "holdout", high=0.9)
