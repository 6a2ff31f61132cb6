"""An opened file: its shape and metadata now, its pixels on request."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.data.colors import Color
from hsi_exp.data.georeference import Georeference
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.runtime.limits import check_image_size, require_memory

EVERYTHING = slice(None)
#: Undeclared fill values such as -3.4e38 are no measurements, and their squares overflow.
LARGEST_VALUE = 1e30


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Libraries raise all sorts of errors for a damaged file; users get one sort."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UserError:
        raise
    except PermissionError as error:
        raise UserError(f"You have no permission to read {path}.") from error
    except Exception as error:
        cause = str(error.__cause__ or error).strip().split("\n")[0] or type(error).__name__
        raise UserError(
            f"{path} cannot be read: {cause.rstrip('.')}. If other programs open it, export it "
            "from one of them; if not, copy it again."
        ) from error


@dataclass(kw_only=True, eq=False)
class Raster:
    """`window(rows, columns)` gives that part as a (rows, columns, bands) array."""

    path: Path
    shape: tuple[int, int, int]
    dtype: np.dtype
    window: Callable[[slice, slice], np.ndarray]
    wavelengths: np.ndarray | None = None
    band_names: list[str] | None = None
    #: The file's scale and offset, if it has any: physical values are stored x gains + offsets.
    gains: np.ndarray | None = None
    offsets: np.ndarray | None = None
    #: The physical size of one of its values, once they are converted. None for stored values.
    unit: float | None = None
    #: The band that holds transparency. It is among `bad_bands`, and has masked the others.
    alpha: int | None = None
    bad_bands: list[int] = field(default_factory=list)
    nodata: float | None = None
    georeference: Georeference | None = None
    #: GDAL's control points or RPCs, which place an image that is not on a map grid.
    control: dict[str, Any] = field(default_factory=dict)
    class_names: dict[int, str] = field(default_factory=dict)
    class_colors: dict[int, Color] = field(default_factory=dict)
    has_positions: bool = True
    #: A table's columns as they are written, by heading.
    columns: dict[str, Sequence[str]] = field(default_factory=dict)
    in_memory: bool = False
    #: For labels from a form that needs no value for "unlabelled": a table, or polygons.
    zero_is_class: bool = False
    #: For labels whose ids are our own numbering of names or colours, and mean nothing elsewhere.
    numbered_here: bool = False
    #: For labels from vectors: each pixel's feature, from 1, and their outlines in pixels.
    features: np.ndarray | None = None
    outlines: list[tuple[int, np.ndarray]] = field(default_factory=list)
    #: How the axes were taken, in a format that does not say.
    axes: str | None = None
    #: Whether a product's metadata or quality layers were used, which one of its notes describes.
    from_product: bool = False
    #: Whether a file's own attributes give it other values than it has with metadata=ignore.
    decoded: bool = False
    #: Other files that belong to it.
    sidecars: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.dtype.kind not in "biuf":
            raise UserError(f"{self.path} holds {self.dtype} values, and real numbers are needed.")
        check_image_size(self.shape, self.dtype.itemsize, str(self.path))

    @classmethod
    def of_array(cls, path: Path, array: np.ndarray) -> "Raster":
        cube = np.atleast_3d(array)
        height, width, bands = cube.shape
        return cls(
            path=path,
            shape=(height, width, bands),
            dtype=cube.dtype,
            window=lambda rows, columns: cube[rows, columns],
        )

    @classmethod
    def of_scene(cls, scene: Scene) -> "Raster":
        """With the bands of the scene's file. Dropped bands and invalid pixels are NaN."""
        dtype = np.result_type(scene.cube.dtype, np.float32)

        def window(rows: slice, columns: slice) -> np.ndarray:
            valid = scene.valid[rows, columns]
            cube = np.full((*valid.shape, scene.file_bands), np.nan, dtype)
            cube[:, :, scene.bands] = scene.cube[rows, columns]
            cube[~valid] = np.nan
            return cube

        wavelengths = names = gains = offsets = None
        if scene.scale is not None:
            gains, offsets = np.ones(scene.file_bands), np.zeros(scene.file_bands)
            gains[scene.bands], offsets[scene.bands] = scene.scale
        if scene.band_names is not None:
            kept = dict(zip(scene.bands.tolist(), scene.band_names, strict=True))
            names = [kept.get(band, "") for band in range(scene.file_bands)]
        if scene.wavelengths is not None:
            wavelengths = np.interp(np.arange(scene.file_bands), scene.bands, scene.wavelengths)
        return cls(
            path=Path(scene.name),
            shape=(scene.valid.shape[0], scene.valid.shape[1], scene.file_bands),
            dtype=dtype,
            window=window,
            wavelengths=wavelengths,
            band_names=names,
            gains=gains,
            offsets=offsets,
            unit=scene.unit,
            bad_bands=np.setdiff1d(np.arange(scene.file_bands), scene.bands).tolist(),
            georeference=scene.georeference,
            has_positions=scene.has_positions,
            in_memory=True,
        )

    def with_nan(self) -> "Raster":
        """As floats, with NaN for no-data. As in `clean`, a no-data of 0 must be in every band."""
        dtype = np.result_type(self.dtype, np.float32)

        def window(rows: slice, columns: slice) -> np.ndarray:
            values = self.window(rows, columns).astype(dtype)
            with np.errstate(over="ignore"):
                if self.nodata == 0:
                    values[~np.delete(values, self.bad_bands, axis=2).any(axis=2)] = np.nan
                elif self.nodata is not None:
                    values[values == dtype.type(self.nodata)] = np.nan
                values[np.abs(values) >= LARGEST_VALUE] = np.nan
            return values

        return replace(self, window=window, dtype=dtype, nodata=None)

    def cropped(self, rows: slice, columns: slice) -> "Raster":
        down, across = range(self.shape[0])[rows], range(self.shape[1])[columns]

        def window(rows: slice, columns: slice) -> np.ndarray:
            own = down[rows], across[columns]
            return self.window(*(slice(span.start, span.stop) for span in own))

        grid = self.georeference and self.georeference.window(down.start, across.start)
        shape = (len(down), len(across), self.shape[2])
        return replace(self, window=window, shape=shape, georeference=grid)

    def require_memory(self, rows: slice = EVERYTHING, columns: slice = EVERYTHING) -> None:
        height, width, bands = self.shape
        pixels = len(range(height)[rows]) * len(range(width)[columns])
        require_memory(
            pixels * (2 * bands * self.dtype.itemsize + 32),
            f"Reading {self.path.name} ({height:,} x {width:,} x {bands:,})",
            "Train on a crop; `hsi-exp predict` can then stream the whole image.",
        )

    def read(self, rows: slice = EVERYTHING, columns: slice = EVERYTHING) -> np.ndarray:
        """A new, C-ordered array in this machine's byte order."""
        self.require_memory(rows, columns)
        with reading(self.path):
            part = self.window(rows, columns)
            return np.array(part, dtype=part.dtype.newbyteorder("="), order="C")
