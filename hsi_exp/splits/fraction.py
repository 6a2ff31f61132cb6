"""A share of each class, at random. The spatial splits count their pixels the same way."""

from dataclasses import dataclass

from hsi_exp.errors import check_choice, check_integer, check_number
from hsi_exp.splits.base import Splitter, share_of
from hsi_exp.splits.per_class import at_most_half


@dataclass(kw_only=True)
class FractionSplit(Splitter):
    """A share of each class at random, leaving one pixel to test where there is one.

    Parameters
    ----------
    validation : float, default=0.0
        The share of each class that is set aside for ``tune=holdout``.
    fraction : float, default=0.03
        The share of each class to train on.
    rounding : {"ceil", "round"}, default="ceil"
        How that becomes a whole number.
    minimum : int, default=2
        The fewest training pixels of a class.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> train, test = hsi_exp.make_split("fraction", fraction=0.1).masks(scene)
    >>> int(train.sum())
    1031
    """

    fraction: float = 0.03
    rounding: str = "ceil"
    minimum: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("fraction", self.fraction, high=0.99)
        check_choice("rounding", self.rounding, ("ceil", "round"))
        check_integer("minimum", self.minimum)

    def describe(self) -> str:
        return f"{100 * self.fraction:g} % at random"

    def _count(self, size: int, name: str, notes: list[str]) -> int:
        wanted = max(self.minimum, share_of(size, self.fraction, self.rounding))
        return max(1, min(wanted, size - 1))


@dataclass(kw_only=True)
class SpatialSplit(FractionSplit):
    """Takes `count` pixels of each class if that is set, else `fraction`."""

    count: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count is not None:
            check_integer("count", self.count)

    @property
    def amount(self) -> str:
        return f"{100 * self.fraction:g} %" if self.count is None else f"{self.count} per class"

    def _count(self, size: int, name: str, notes: list[str]) -> int:
        if self.count is None:
            return super()._count(size, name, notes)
        return at_most_half(self.count, size, name, notes)
