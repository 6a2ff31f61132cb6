"""Find known bands in another image: by wavelength, else by name, else by position."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from hsi_exp.data.scene import in_nanometres
from hsi_exp.errors import UserError
from hsi_exp.loading.common.naming import band_key, only_count
from hsi_exp.loading.common.raster import Raster
from hsi_exp.runtime.display import abridged

#: As a share of the wavelength. Two Landsats' near infrared is 4 % apart, and blue from green 15 %.
_FARTHEST = 0.06


@dataclass(frozen=True)
class Bands:
    """The bands at `indices` among a file's `count`. `owner` begins a sentence about them."""

    owner: str
    indices: Sequence[int]
    count: int
    wavelengths: Sequence[float] | np.ndarray | None
    names: Sequence[str] | None

    def find_in(self, raster: Raster) -> tuple[np.ndarray, str | None]:
        """The index of each in the raster, and a note if that is not plain. Others are refused."""
        if self.wavelengths is not None and raster.wavelengths is not None:
            found, how = self._by_wavelength(raster), "wavelength"
        elif (named := self._by_name(raster)) is not None:
            found, how = named, "name"
        else:
            return self._by_position(raster)
        if np.array_equal(found, self.indices) and raster.shape[2] == self.count:
            return found, None
        return (
            found,
            f"Matched {len(found)} of the {raster.shape[2]} bands by {how}.",
        )

    def _by_wavelength(self, raster: Raster) -> np.ndarray:
        ours, theirs = (
            np.asarray(in_nanometres(w)) for w in (self.wavelengths, raster.wavelengths)
        )
        if theirs.min() >= 100:  # Older models hold 1.61 for a heading "1,610" among nanometres.
            ours = np.where(ours < 100, 1000 * ours, ours)
        gaps = np.abs(ours[:, None] - theirs)
        rows, found = linear_sum_assignment(gaps**2)
        if len(rows) < len(ours):
            raise self._refusal(raster)
        if raster.shape[2] == self.count:
            # Where a sensor's detectors overlap, a small shift must not swap two bands.
            in_place = gaps[rows, self.indices].max() <= 2 * gaps[rows, found].max()
            found = np.array(self.indices) if in_place else found
        spacing = np.median(np.diff(np.sort(ours))) if len(ours) > 1 else 1
        if (gaps[rows, found] > np.minimum(spacing / 2, _FARTHEST * ours)).any():
            raise self._refusal(raster)
        return np.asarray(found)

    def _by_name(self, raster: Raster) -> np.ndarray | None:
        if not self.names or not raster.band_names:
            return None
        numbered = only_count(self.names) or only_count(raster.band_names)
        if numbered and raster.shape[2] != self.count:
            return None
        # Bands without a name can only follow each other in the same order.
        unnamed = [
            n for n, x in enumerate(raster.band_names) if not x and n not in raster.bad_bands
        ]
        unnamed = unnamed if len(unnamed) == list(self.names).count("") else []
        for key in (str, band_key):
            places = {key(name): place for place, name in enumerate(raster.band_names) if name}
            rest = iter(unnamed)
            found = [places.get(key(name)) if name else next(rest, None) for name in self.names]
            distinct = len(places) == sum(map(bool, raster.band_names))
            if None not in found and distinct and len(set(found)) == len(found):
                return np.array(found)
        named = [(name, place) for name, place in zip(self.names, found, strict=True) if name]
        missing = [name for name, place in named if place is None]
        if raster.shape[2] == self.count and self._in_place(raster, found):
            return None
        keys = [band_key(name) for name in (*self.names, *raster.band_names) if name]
        both_numbered = all(re.fullmatch(r"b\d+a?", key) for key in keys)
        moved = any(p not in (None, i) for p, i in zip(found, self.indices, strict=True))
        if not missing and moved and not numbered and None in found:
            missing = ["bands that have no name"]
        if not numbered and missing and (len(missing) < len(named) or both_numbered or moved):
            raise UserError(
                f"The bands differ. {self.owner} uses {abridged(missing)}, and {raster.path.name} "
                f"has only {abridged([name for name in raster.band_names if name])}."
            )
        return None

    def _in_place(self, raster: Raster, found: Sequence[int | None]) -> bool:
        """Whether the names agree with the order, wherever both sides have one."""
        names = zip(self.names or (), self.indices, found, strict=True)
        theirs = raster.band_names or []
        return all(
            place == index or (place is None and not (name and theirs[index]))
            for name, index, place in names
        )

    def _by_position(self, raster: Raster) -> tuple[np.ndarray, str | None]:
        usable = np.setdiff1d(np.arange(raster.shape[2]), raster.bad_bands)
        alpha_moved = raster.alpha in list(self.indices) and len(usable) == len(self.indices)
        if raster.shape[2] == self.count and not alpha_moved:
            found = np.array(self.indices)
        elif len(usable) == len(self.indices):  # The bands that were dropped are gone.
            found = usable
        else:
            raise self._refusal(raster)
        order = f": {abridged(self.names)}" if self.names else ""
        return found, (
            f"No wavelengths or names tell which band is which, so they are "
            f"taken to be in the same order as for {self.owner.lower()}{order}."
        )

    def _refusal(self, raster: Raster) -> UserError:
        used = "" if len(self.indices) == self.count else f", of which it uses {len(self.indices)}"
        return UserError(
            f"The bands differ. {self.owner} is based on {self.count} bands{used}"
            f"{_span(self.wavelengths)}; {raster.path.name} has {raster.shape[2]}"
            f"{_span(raster.wavelengths)}. Resample the image, or train on one with its bands."
        )


def _span(wavelengths: Sequence[float] | np.ndarray | None) -> str:
    nanometres = in_nanometres(wavelengths)
    return "" if nanometres is None else f" ({nanometres.min():g} to {nanometres.max():g} nm)"
