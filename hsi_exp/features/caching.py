"""Cached arrays of features, whose methods a user's subclass may have replaced."""

import uuid
from collections.abc import Callable
from weakref import WeakKeyDictionary

from hsi_exp.features.base import Features
from hsi_exp.features.spectral import SpectralMap
from hsi_exp.runtime.cache import Arrays, cached

#: Each fit makes a new spectral map, which therefore tells one fit from another.
_fits: WeakKeyDictionary[SpectralMap, str] = WeakKeyDictionary()


def cached_by(
    features: Features, key: tuple[object, ...], compute: Callable[[], Arrays], disk: bool = False
) -> Arrays:
    """As `cached`. The key only covers our code, so a subclass's arrays serve one fit alone."""
    if type(features).__module__.startswith("hsi_exp."):
        return cached(key, compute, disk=disk)
    return cached((*key, _fits.setdefault(features.spectral_, uuid.uuid4().hex)), compute)
