"""Splits by name, for use from Python."""

from typing import Any

from hsi_exp.runtime.shipped import build_preset
from hsi_exp.splits.base import Splitter


def make_split(name: str, **settings: Any) -> Splitter:
    """A way to draw training and test pixels, exactly as the command draws them.

    Parameters
    ----------
    name : str
        A choice of ``split=``, such as "fraction", "per_class" or "blocks".
    **settings
        Its ``split.`` keys, such as ``count=10``.

    Returns
    -------
    ~hsi_exp.splits.Splitter
        ``masks(scene, seed)`` gives the training and the test mask.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene, seed=0)
    >>> int(train.sum()), int(test.sum())
    (160, 10089)
    """
    splitter: Splitter = build_preset("split", name, settings)
    return splitter
