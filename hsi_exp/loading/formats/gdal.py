"""Rasters that GDAL reads well."""

import contextlib
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from hsi_exp.data.georeference import control_of, georeference_of, opened
from hsi_exp.errors import UserError
from hsi_exp.loading.common.attribute_tables import attribute_names
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.common.stacks import stacked
from hsi_exp.runtime.limits import check_image_size

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_LAN_HEADER_BYTES = 128
#: GDAL fills up a short file of these with zeros.
_RAW_DRIVERS = ("EHdr", "SAGA", "RST")
_OPAQUE = (1, 100, 255, 32767, 65535)
_SAMPLED_ROWS = 64
_WAVELENGTH_IN_NAME = re.compile(r"(\d+\.?\d*)\s*(?:nm|nanometers|[uµ]m|micrometers)\b", re.I)


def open_gdal(path: Path, driver: str, alpha: str | None = None) -> Raster:
    """`alpha` says whether a band that is tagged as alpha is a "mask" or a "band"."""
    refuse_indirect_sidecars(path)
    with opened(path, driver) as dataset:
        listed = dataset.subdatasets if driver == "GTiff" else []
        pages = sorted(int(name.split(":")[1]) for name in listed)  # rasterio puts 10 before 2.
        if not dataset.count:
            raise UserError(f"{path} holds several rasters. Export one of them as a GeoTIFF.")
    if len(pages) < 2:
        return _open(path, path, driver, alpha)
    first, *others = (_open(path, f"GTIFF_DIR:{page}:{path}", driver, alpha) for page in pages)
    alike = [page for page in others if page.shape == first.shape]
    raster = stacked([first, *alike]) if alike else first
    if alike:
        raster.notes.append(f"Read the TIFF's {1 + len(alike)} pages as bands.")
    if len(alike) < len(others):
        raster.notes.append(f"Left out {len(others) - len(alike)} TIFF pages of another size.")
    return raster


def refuse_indirect_sidecars(path: Path) -> None:
    """GDAL opens a mask or overviews beside a file with any driver, even one for the web."""
    for suffix in (".msk", ".ovr", ".MSK", ".OVR"):
        if (sidecar := path.with_name(path.name + suffix)).is_file():
            with sidecar.open("rb") as file:
                if not file.read(16).startswith((*TIFF_SIGNATURES, b"EHFA_HEADER_TAG")):
                    raise UserError(f"{sidecar} is not a TIFF file. Move it away from the image.")


def _open(path: Path, name: Path | str, driver: str, alpha: str | None) -> Raster:
    with opened(name, driver) as dataset:
        shape = (dataset.height, dataset.width, dataset.count)
        stored = np.result_type(*dataset.dtypes)
        check_image_size(shape, stored.itemsize, str(path))
        _check_length(path, driver, shape, stored)
        tags = [{k.lower(): v for k, v in dataset.tags(band).items()} for band in dataset.indexes]
        bad = [band for band, own in enumerate(tags) if own.get("bbl") in ("0", "0.0")]
        transparency, notes = _alpha_band(dataset, alpha)
        flags = dataset.mask_flag_enums[0]
        masked = MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags
        fills = dataset.nodatavals
        mixed = len(set(map(str, fills))) > 1 or len(set(dataset.dtypes)) > 1
        as_floats = masked or mixed or transparency is not None
        dtype = np.result_type(stored, np.float32) if as_floats else stored
        colors = {}
        if dataset.colorinterp[0] == ColorInterp.palette:
            colors = {value: color[:3] for value, color in dataset.colormap(1).items()}

        def window(rows: slice, columns: slice) -> np.ndarray:
            area = Window.from_slices(rows, columns, height=shape[0], width=shape[1])
            with opened(name, driver) as again:
                if mixed:
                    bands = [again.read(band, window=area, masked=True) for band in again.indexes]
                    values = np.stack([band.astype(dtype).filled(np.nan) for band in bands])
                else:
                    values = again.read(window=area).astype(dtype, copy=False)
                if masked:
                    values[:, again.read_masks(1, window=area) == 0] = np.nan
            if transparency is not None:
                values[:, values[transparency] == 0] = np.nan
            return np.asarray(values.transpose(1, 2, 0))

        return Raster(
            path=path,
            sidecars=[Path(file) for file in dataset.files if Path(file).is_file()],
            shape=shape,
            dtype=dtype,
            window=window,
            wavelengths=_wavelengths(dataset, tags, transparency),
            band_names=[name or "" for name in dataset.descriptions]
            if any(dataset.descriptions)
            else None,
            gains=np.array(dataset.scales),
            offsets=np.array(dataset.offsets),
            alpha=transparency,
            bad_bands=bad if transparency is None else [*bad, transparency],
            nodata=None if mixed else dataset.nodata,
            georeference=georeference_of(dataset),
            control=control_of(dataset),
            class_names=attribute_names(path, dataset) | _class_names(path, tags[0]),
            class_colors=colors,
            notes=notes,
        )


def _alpha_band(dataset: Any, role: str | None) -> tuple[int | None, list[str]]:
    """GDAL tags the fourth of four byte bands as alpha by default, so the values must agree."""
    if ColorInterp.alpha not in dataset.colorinterp or role == "band":
        return None, []
    band = dataset.colorinterp.index(ColorInterp.alpha)
    if role is None:
        rows = np.unique(np.linspace(0, dataset.height - 1, _SAMPLED_ROWS, dtype=int)).tolist()
        lines = [dataset.read(band + 1, window=Window(0, row, dataset.width, 1)) for row in rows]
        shown = np.concatenate([line[line > 0] for line in lines])
        if len(shown) and (shown.max() not in _OPAQUE or np.mean(shown == shown.max()) < 0.6):
            kept = f"Band {band + 1} is tagged as alpha but holds measurements, so it was kept"
            return None, [f"{kept}; dataset.alpha=mask changes that."]
    return band, []


def _check_length(path: Path, driver: str, shape: tuple[int, int, int], dtype: np.dtype) -> None:
    row, size = shape[1] * dtype.itemsize, path.stat().st_size
    needed = shape[0] * shape[2] * row
    fits = driver not in _RAW_DRIVERS or size >= needed
    if driver == "LAN":
        with path.open("rb") as file:
            four_bit = 1 in file.read(8)[6:]
        row = (shape[1] + 1) // 2 if four_bit else row
        needed = _LAN_HEADER_BYTES + shape[0] * shape[2] * row
        fits = 0 <= size - needed < min(shape[:2])
    if not fits:
        raise UserError(
            f"{path} has {size:,} bytes where its header needs {needed:,}. "
            "It is truncated or damaged; copy it again."
        )


def _wavelengths(dataset: Any, tags: list[dict[str, str]], alpha: int | None) -> np.ndarray | None:
    named = [_WAVELENGTH_IN_NAME.search(text or "") for text in dataset.descriptions]
    candidates: list[list[Any]] = [
        [own.get("wavelength") for own in tags],
        [dataset.tags(band, "IMAGERY").get("CENTRAL_WAVELENGTH_UM") for band in dataset.indexes],
        [match and match[1] for match in named],
    ]
    for values in candidates:
        if alpha is not None and values[alpha] is None and len(values) > 1:
            values[alpha] = 0  # It is never matched, and lets the others keep theirs.
        with contextlib.suppress(TypeError, ValueError):
            return np.array([float(value) for value in values])
    return None


def _class_names(path: Path, tags: dict[str, str]) -> dict[int, str]:
    """From GDAL's category names beside the file, or from the tags that `predict` writes."""
    names = {}
    with contextlib.suppress(OSError, ElementTree.ParseError):
        categories = ElementTree.parse(f"{path}.aux.xml").findall(".//CategoryNames/Category")
        names = {value: item.text for value, item in enumerate(categories) if item.text}
    return names | {int(k[6:]): v for k, v in tags.items() if re.fullmatch(r"class_-?\d+", k)}
