"""Among the band files of several tiles or dates, find those that make each image."""

import re
from collections.abc import Sequence

from hsi_exp.errors import UserError
from hsi_exp.loading.common.naming import band_key, band_like, distinctive
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.regrid import covered
from hsi_exp.runtime.display import abridged

#: Files of which one covers more of the other than this show one place, and are no tiles.
MOST_OVERLAP = 0.75


def band_sets(
    rasters: Sequence[Raster], names: Sequence[str], combine: str | None
) -> list[list[int]] | None:
    """The numbers of each image's files, if there are several images and each has several files.

    A tile's dates are further bands, unless `combine` is "images".
    """
    single = all(raster.shape[2] == 1 for raster in rasters)
    if combine == "images":
        return _by_name(names) if single else None
    if not all(raster.georeference for raster in rasters) or not (single or combine):
        return None
    sets = _by_place(rasters)
    if len(sets) in (1, len(rasters)):
        return None
    held = [sorted(_band_of(names[number]) for number in own) for own in sets]
    fullest = max(held, key=len)
    if odd := [own for own, bands in zip(sets, held, strict=True) if bands != fullest]:
        # A layer that is named like no band, and meets the others, may be a band of their cube.
        is_layer = not any(held[sets.index(odd[0])])
        meet = all(covered(rasters[own[0]], rasters[0]) for own in sets)
        if (combine and is_layer and meet) or not (combine or any(fullest)):
            return None
        pair = sets[held.index(fullest)], odd[0]
        one, other = (abridged([names[number] for number in own]) for own in pair)
        raise UserError(
            f"The tiles have different band files. One has {one}, and another {other}. "
            "Give every tile the same bands."
        )
    return sets


def _by_place(rasters: Sequence[Raster]) -> list[list[int]]:
    sets: list[list[int]] = []
    known: dict[object, list[int]] = {}
    for number, raster in enumerate(rasters):
        if (grid := (raster.georeference, raster.shape[:2])) not in known:
            alike = (own for own in sets if _one_place(raster, rasters[own[0]]))
            known[grid] = next(alike, [])
            if not known[grid]:
                sets.append(known[grid])
        known[grid].append(number)
    return sets


def _one_place(first: Raster, second: Raster) -> bool:
    return max(covered(first, second), covered(second, first)) > MOST_OVERLAP


def _by_name(names: Sequence[str]) -> list[list[int]] | None:
    """Files whose names differ only in the band."""
    sets: dict[tuple[str, ...], list[int]] = {}
    for number, name in enumerate(names):
        rest = tuple(word for word in _words(name) if not _band_of(word))
        sets.setdefault(rest, []).append(number)
    held = {tuple(sorted(_band_of(names[number]) for number in own)) for own in sets.values()}
    return list(sets.values()) if len(held) == 1 and 1 < len(sets) < len(names) else None


def _words(name: str) -> list[str]:
    return re.split(r"[_.\- ]", name)


def _band_of(name: str) -> str:
    """The words of a name that name a band, such as B04 or nir."""
    words = [word for word in _words(name) if re.match(r"(?!x\d)[^\W\d]", word, re.I)]
    return "_".join(band_key(word) for word in words if band_like([word])[0])


def set_name(names: Sequence[str]) -> str:
    """The words that all the names have."""
    shared = [word for word in _words(names[0]) if all(word in _words(name) for name in names)]
    return "_".join(shared) or distinctive(names)[0]
