"""Pair images with their label files, by the words or the numbers in their names."""

import re
from collections.abc import Hashable, Sequence
from itertools import product

from hsi_exp.errors import UserError
from hsi_exp.loading.common.naming import distinctive
from hsi_exp.runtime.display import abridged


def partners(images: Sequence[str], labels: Sequence[str]) -> list[int | None]:
    """For each image, the position of its labels, by the part of the names that pairs most."""
    best: list[int | None] = [None] * len(images)
    for ours, theirs in product(_keys(images), _keys(labels)):
        places = {key: place for place, key in enumerate(theirs)}
        found = [places.get(key) for key in ours]
        if found.count(None) < best.count(None):
            best = found
    return best


def paired_or_refused(images: Sequence[str], labels: Sequence[str]) -> list[int] | None:
    """For each image, the position of its labels. None if the names pair none at all."""
    found = partners(images, labels)
    order = [place for place in found if place is not None]
    if len(order) == len(images) == len(labels) or not order:
        return order or None
    alone = {
        "Images without labels": [n for n, p in zip(images, found, strict=True) if p is None],
        "Labels without an image": [n for place, n in enumerate(labels) if place not in order],
    }
    listed = " ".join(f"{kind}: {abridged(names)}." for kind, names in alone.items() if names)
    raise UserError(
        f"The names pair only {len(order)} of the images with label files. {listed} "
        "Leave those out, or give each pair the same name or number."
    )


def _keys(names: Sequence[str]) -> list[Sequence[Hashable]]:
    """Each way to tell all the names apart: by their own words, their numbers, or one of these."""
    words = [re.findall(r"\d+|[^\W\d_]+", name.lower()) for name in distinctive(names)]
    words = [[str(int(word)) if word.isdecimal() else word for word in own] for own in words]
    numbers = [[word for word in own if word.isdecimal()] for own in words]
    # Names of unequal length are compared from both ends.
    ends = [
        column
        for parts in (numbers, words)
        for step in (1, -1)
        for column in zip(*(own[::step] for own in parts), strict=False)
    ]
    varying = [column for column in zip(*numbers, strict=False) if len(set(column)) > 1]
    ways: list[Sequence[Hashable]] = [
        list(map(tuple, words)),
        list(zip(*varying, strict=True)),
        *([(word,) for word in column] for column in dict.fromkeys(ends)),
    ]
    return [keys for keys in ways if len(set(keys)) == len(names)]
