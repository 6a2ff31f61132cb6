"""The same number of pixels of each class, at random."""

from dataclasses import dataclass

from hsi_exp.errors import check_integer
from hsi_exp.splits.base import Splitter


@dataclass(kw_only=True)
class PerClassSplit(Splitter):
    """The same number of pixels of each class, at random.

    Parameters
    ----------
    validation : float, default=0.0
        The share of each class that is set aside for ``tune=holdout``.
    count : int, default=60
        A class gives at most half of its pixels.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> train, test = hsi_exp.make_split("per_class", count=5).masks(scene)
    >>> int(train.sum())
    80
    """

    count: int = 60

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("count", self.count)

    def describe(self) -> str:
        return f"{self.count} per class at random"

    def _count(self, size: int, name: str, notes: list[str]) -> int:
        return at_most_half(self.count, size, name, notes)


def at_most_half(wanted: int, size: int, name: str, notes: list[str]) -> int:
    count = max(1, min(wanted, size // 2))
    if count < wanted:
        notes.append(f"{name} has {size} pixels: training on half ({count}), not {wanted}.")
    return count
