"""Choose the image or the labels among a file's arrays, and tell which axis is which."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsi_exp.data.readers.containers import StoredArray
from hsi_exp.data.readers.raster import EVERYTHING, Raster, reading
from hsi_exp.errors import UserError, check_choice, unknown

#: Where rows, columns and bands are in the stored array.
AXES = {"bands_last": (0, 1, 2), "bands_first": (1, 2, 0)}
TRAIN_NAMES = ("tr", "trlabel", "train", "train_mask")
TEST_NAMES = ("te", "ts", "tslabel", "test", "test_mask")
_WAVELENGTH_NAMES = ("wavelength", "wavelengths", "wl")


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

    def image_name(self, key: str | None) -> str:
        """A cube; else a map or table, which may have a vector of labels beside it."""
        cubes = [name for name, a in self.arrays.items() if len(_squeezed(a, 3)) == 3]
        thick = [name for name in cubes if len(_squeezed(self.arrays[name], 2)) == 3]
        return self._only(thick or cubes or self.maps(), key, "image", "dataset.image_key")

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
        return {"bands_last": shape[:2], "bands_first": shape[1:]}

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
        fitting = [name for name in fitting if name.lower() in usual] or fitting
        name = self._only(fitting, key, "label map", setting)
        array = self.arrays[name]
        if _squeezed(array, 2) not in grids and len(_squeezed(array, 1)) == 1:
            with reading(self.path):
                vector = np.ravel(array.read((EVERYTHING,) * len(array.shape)))
            return Raster.of_array(self.path, vector[:, None])
        return self._raster(name, 2, AXES["bands_last"])

    def image(self, name: str, axes: str | None, grid: tuple[int, ...] | None) -> Raster:
        """The axes are `axes` if given; else they follow the labels' `grid`."""
        grids = self.grids(name)
        notes = []
        if axes is not None:
            check_choice("dataset.axes", axes, grids)
        else:
            fitting = [order for order, shape in grids.items() if shape == grid]
            if len(fitting) > 1 and not self.matlab:
                raise UserError(
                    f"'{name}' in {self.path} has shape {self.arrays[name].shape}, so its bands "
                    "could be first or last. Set dataset.axes=bands_first or bands_last."
                )
            axes = fitting[0] if fitting else "bands_last"
            if grid is None and not self.matlab and len(grids) > 1:
                notes.append("Took the last axis as bands; if not, set dataset.axes=bands_first.")
        raster = self._raster(name, 3, AXES[axes])
        raster.notes += notes
        raster.axes = axes
        raster.wavelengths = self._wavelengths(raster.shape[2])
        return raster

    def _only(self, fitting: list[str], key: str | None, what: str, setting: str) -> str:
        if key is not None:
            if str(key).lstrip("/") not in self.arrays:
                raise unknown(f"array in {self.path.name}", key, self.arrays)
            return str(key).lstrip("/")
        if len(fitting) == 1:
            return fitting[0]
        listed = ", ".join(f"{n} {self.arrays[n].shape}" for n in fitting or self.arrays)
        if fitting:
            raise UserError(
                f"{self.path} holds several arrays that could be the {what}: {listed}. "
                f"Choose one, as in {setting}={fitting[0]}"
            )
        raise UserError(f"{self.path} holds no {what}. Its numeric arrays: {listed or 'none'}.")

    def _raster(self, name: str, dimensions: int, order: tuple[int, int, int]) -> Raster:
        array = self.arrays[name]
        kept = _long_axes(array.shape, dimensions)
        if not 2 <= len(kept) <= dimensions:
            raise UserError(
                f"'{name}' in {self.path} has shape {array.shape}; {dimensions} axes are needed."
            )

        def window(rows: slice, columns: slice) -> np.ndarray:
            index: list[int | slice] = [0] * len(array.shape)
            for position, part in zip(
                order[: len(kept)], (rows, columns, EVERYTHING), strict=False
            ):
                index[kept[position]] = part
            block = array.read(tuple(index))
            return np.atleast_3d(block).transpose(order)

        sizes = [array.shape[axis] for axis in kept] + [1]
        return Raster(
            path=self.path,
            shape=(sizes[order[0]], sizes[order[1]], sizes[order[2]]),
            dtype=array.dtype,
            window=window,
            nodata=array.nodata,
        )

    def _wavelengths(self, bands: int) -> np.ndarray | None:
        for name, array in self.arrays.items():
            if name.rsplit("/")[-1].lower() in _WAVELENGTH_NAMES and _squeezed(array, 1) == (
                bands,
            ):
                with reading(self.path):
                    return np.ravel(array.read((EVERYTHING,) * len(array.shape))).astype(float)
        return None
