"""Choose the image or the labels among a file's arrays, and tell which axis is which."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.errors import UserError, check_choice, unknown
from hsi_exp.loading.common.naming import is_auxiliary, leaf, names_labels
from hsi_exp.loading.common.raster import EVERYTHING, Raster, reading
from hsi_exp.loading.formats.arrays.encoding import unpacked, with_encoding
from hsi_exp.loading.formats.arrays.files import StoredArray

#: Where rows, columns and bands are in the stored array.
AXES = {"bands_last": (0, 1, 2), "bands_first": (1, 2, 0), "bands_middle": (0, 2, 1)}
TRAIN_NAMES = ("tr", "trlabel", "train", "train_mask")
TEST_NAMES = ("te", "ts", "tslabel", "test", "test_mask")
_MEASUREMENTS = re.compile(r"(surface_|toa_)?(reflectance|radiance)(_data)?")
_MOST_GUESSED_CLASSES = 64


def _long_axes(shape: tuple[int, ...], wanted: int) -> list[int]:
    """The axes that remain when those of length 1 are dropped, last first, down to `wanted`."""
    axes = list(range(len(shape)))
    for axis in reversed(range(len(shape))):
        if len(axes) > wanted and shape[axis] == 1:
            axes.remove(axis)
    return axes


def _squeezed(array: StoredArray, wanted: int) -> tuple[int, ...]:
    return tuple(array.shape[axis] for axis in _long_axes(array.shape, wanted))


@dataclass(frozen=True)
class Container:
    path: Path
    arrays: dict[str, StoredArray]
    matlab: bool
    #: An HDF5 or NetCDF file's texts, and the attributes of its groups.
    metadata: dict[str, Any] | None = None

    def image_name(self, key: str | None) -> str:
        """A cube; else a map or table, which may have a vector of labels beside it."""
        cubes = self.cubes()
        if len(cubes) > 1:  # Satellite products have cubes of flags and angles beside the image.
            measured = [name for name in cubes if _MEASUREMENTS.fullmatch(leaf(name))]
            cubes = measured or [name for name in cubes if not is_auxiliary(name)] or cubes
        thin = [name for name, a in self.arrays.items() if len(_squeezed(a, 3)) == 3]
        others = [name for name in self.maps() if not names_labels(name)]
        return self._only(cubes or others or thin or self.maps(), key, "image", "dataset.image_key")

    @property
    def in_memory(self) -> bool:
        return not self.path.is_absolute()

    def cubes(self) -> list[str]:
        return [name for name, array in self.arrays.items() if len(_squeezed(array, 2)) == 3]

    def listed(self, names: Iterable[str]) -> str:
        return ", ".join(f"{name} {self.arrays[name].shape}" for name in names)

    def likely_labels(self, grids: list[tuple[int, ...]]) -> list[str]:
        """The arrays on one of `grids` that are named as labels are, or else look like them.

        HDF5 and NetCDF products have many layers of small whole numbers, so there only names count.
        """
        fitting = self.maps(grids)
        named = [name for name in fitting if names_labels(name)]
        if named or (self.metadata is not None and not self.matlab):
            return named
        return [name for name in fitting if not is_auxiliary(name) and self._holds_classes(name)]

    def _holds_classes(self, name: str) -> bool:
        with reading(self.path):
            values = np.unique(self.arrays[name].whole()).astype(float)
        values = values[np.isfinite(values)]
        return 2 <= len(values) <= _MOST_GUESSED_CLASSES and bool((values % 1 == 0).all())

    def shape(self, name: str) -> tuple[int, ...]:
        return _squeezed(self.arrays[name], 3)

    def without(self, name: str) -> "Container":
        return replace(self, arrays={key: a for key, a in self.arrays.items() if key != name})

    def matrix(self, name: str) -> np.ndarray:
        return self._raster(name, 2, AXES["bands_last"]).read()[:, :, 0]

    def grids(self, name: str) -> dict[str, tuple[int, ...]]:
        """The (rows, columns) of an image under each reading of its axes."""
        shape = _squeezed(self.arrays[name], 3)
        if len(shape) == 2:
            return {"bands_last": shape}
        if self.arrays[name].raster:
            return {"bands_last": shape[:2]}
        return {order: (shape[rows], shape[columns]) for order, (rows, columns, _) in AXES.items()}

    def maps(self, grids: list[tuple[int, ...]] | None = None) -> list[str]:
        """The two-dimensional arrays; or those on one of `grids`, a vector counting as n x 1."""
        if grids is None:
            shapes = {name: _squeezed(array, 2) for name, array in self.arrays.items()}
            return [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
        return [
            name
            for name, array in self.arrays.items()
            if _squeezed(array, 2) in grids or (*_squeezed(array, 1), 1) in grids
        ]

    def map(
        self, key: str | None, setting: str, grids: list[tuple[int, ...]], usual: tuple[str, ...]
    ) -> Raster:
        """A label map or mask. Among several, one with a `usual` name is taken."""
        fitting = self.maps(grids) or self.maps()
        fitting = [name for name in fitting if leaf(name) in usual] or fitting
        name = self._only(fitting, key, "label map", setting)
        array = self.arrays[name]
        if _squeezed(array, 2) not in grids and len(_squeezed(array, 1)) == 1:
            with reading(self.path):
                vector = np.ravel(array.whole())
            column = Raster.of_array(self.path, vector[:, None])
            return unpacked(with_encoding(column, array.attributes))
        return unpacked(self._raster(name, 2, AXES["bands_last"]))

    def image(
        self, name: str, axes: str | None, grid: tuple[int, ...] | None, band_counts: set[int]
    ) -> Raster:
        """The axes are `axes` if given, else those that fit the labels' `grid` and a band count."""
        grids, sizes, notes = self.grids(name), (*self.shape(name), 1), []
        if axes is not None and not self.arrays[name].raster:
            check_choice("dataset.axes", axes, grids)
        else:
            fitting = [order for order in grids if grids[order] == grid] or list(grids)
            fitting = [own for own in fitting if sizes[AXES[own][2]] in band_counts] or fitting
            # Bands in the middle are rare, so they need evidence of their own.
            if len(fitting) > 1:
                fitting = [order for order in fitting if order != "bands_middle"]
            axes = fitting[0]
            if len(fitting) > 1 and not self.matlab:
                if grid in grids.values():
                    raise UserError(
                        f"'{name}' in {self.path} has shape {self.arrays[name].shape}, so its "
                        "bands could be first or last. Set dataset.axes=bands_first or bands_last."
                    )
                notes.append("Took the last axis as bands; if not, set dataset.axes=bands_first.")
        if len(cubes := self.cubes()) > 1 and name in cubes:
            others = self.listed(cube for cube in cubes if cube != name)
            notes.append(f"Took {name} as the image, and left out {others}.")
        raster = self._raster(name, 3, AXES[axes])
        raster.notes += notes
        raster.axes = axes
        return raster

    def _only(self, fitting: list[str], key: str | None, what: str, setting: str) -> str:
        if key is not None:
            written = str(key).lstrip("/")
            name = written.replace("/", ".") if self.matlab else written
            if name not in self.arrays:
                raise unknown(f"array in {self.path.name}", key, self.arrays)
            return name
        if len(fitting) == 1:
            return fitting[0]
        fitting = sorted(fitting, key=lambda name: -np.prod(self.arrays[name].shape))
        listed = self.listed(fitting or self.arrays)
        if fitting:
            raise UserError(
                f"{self.path} holds several arrays that could be the {what}: {listed}. "
                f"Choose one, as in {setting}={fitting[0]}"
            )
        raise UserError(
            f"{self.path} holds no {what}. Its numeric arrays: {listed or 'none'}. An image has "
            "rows, columns and bands, and labels have rows and columns."
        )

    def _raster(self, name: str, dimensions: int, order: tuple[int, int, int]) -> Raster:
        array = self.arrays[name]
        if array.raster:
            return replace(array.raster, notes=list(array.raster.notes))
        kept = _long_axes(array.shape, dimensions)
        if not 2 <= len(kept) <= dimensions:
            raise UserError(
                f"'{name}' in {self.path} has shape {array.shape}; {dimensions} axes are needed."
            )

        def window(rows: slice, columns: slice) -> np.ndarray:
            index: list[int | slice] = [0] * len(array.shape)
            for position, span in zip(
                order[: len(kept)], (rows, columns, EVERYTHING), strict=False
            ):
                index[kept[position]] = span
            values = array.read(tuple(index))
            return np.atleast_3d(values).transpose(order)

        sizes = [array.shape[axis] for axis in kept] + [1]
        raster = Raster(
            path=self.path,
            shape=(sizes[order[0]], sizes[order[1]], sizes[order[2]]),
            dtype=array.dtype,
            window=window,
            in_memory=self.in_memory,
        )
        return with_encoding(raster, array.attributes)
