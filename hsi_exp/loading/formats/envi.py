"""ENVI files. They are read here because GDAL pads short data and trips on some headers."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.envi_map import envi_control, envi_georeference
from hsi_exp.loading.common.raster import EVERYTHING, Raster
from hsi_exp.runtime.files import read_text
from hsi_exp.runtime.limits import check_image_size

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
#: The order in which rows (0), columns (1) and bands (2) are stored.
_LAYOUTS = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
NEVER_DATA = (
    *(".hdr", ".xml", ".sta", ".png", ".jpg", ".tif", ".tiff", ".mat", ".npy", ".geojson"),
    *(".csv", ".shp", ".shx", ".dbf", ".prj", ".cpg", ".gpkg", ".kml", ".enp", ".roi"),
)
SPECTRA_NAMES = "spectra names"
_FACTOR = "reflectance scale factor"
_LONGEST_HEADER = 2**24


class Header:
    """Keys in lower case, and values without their braces."""

    def __init__(self, path: Path) -> None:
        self.path, self.fields = path, {}
        text = read_text(path, strict=False) if path.stat().st_size < _LONGEST_HEADER else ""
        lines = iter(line for line in text.split("\n") if not line.lstrip().startswith(";"))
        if not text.lstrip().upper().startswith(("ENVI", ";")):
            raise UserError(f"{path} is not an ENVI header: it does not begin with ENVI.")
        for line in lines:
            key, equals, value = (part.strip() for part in line.partition("="))
            while value.startswith("{") and "}" not in value:
                if (more := next(lines, None)) is None:
                    raise UserError(f"{path} is cut short: the brace of '{key}' never closes.")
                value += " " + more.strip()
            if equals:
                bare = value[1 : value.rindex("}")] if value[:1] == "{" else value.split(";")[0]
                self.fields[" ".join(key.lower().split())] = bare.strip()
            elif key and key.upper() != "ENVI" and key[0] not in "#}":
                raise UserError(f"{path} has a line that is not `key = value`: {key[:60]!r}.")
        self.shape = (self.whole("lines"), self.whole("samples"), self.whole("bands"))
        self.offset = self.whole("header offset", 0)
        kind, order = self.whole("data type"), self.whole("byte order", 0)
        if kind not in _TYPES or order > 1 or self.whole("file compression", 0):
            raise UserError(
                f"{path} has data type {kind} and byte order {order}. Uncompressed real numbers "
                f"(types {', '.join(map(str, _TYPES))}) in byte order 0 or 1 can be read."
            )
        self.dtype = np.dtype("<>"[order] + _TYPES[kind])
        check_image_size(self.shape, self.dtype.itemsize, str(path))
        self.size = (
            self.offset + self.shape[0] * self.shape[1] * self.shape[2] * self.dtype.itemsize
        )

    def whole(self, key: str, default: int | None = None) -> int:
        written = self.fields.get(key, str(default))
        if not re.fullmatch(r"\+?[0-9]{1,18}(\.0*)?", written):
            found = f"is {written!r}" if key in self.fields else "is missing"
            raise UserError(f"'{key}' {found} in {self.path}; it must be a whole number.")
        return int(written.split(".")[0])

    def texts(self, key: str) -> list[str]:
        written = self.fields.get(key, "").rstrip(", ")
        return [item.strip() for item in written.split(",")] if written else []

    def numbers(self, key: str, count: int | None = None) -> np.ndarray | None:
        try:
            numbers = np.array([float(word) for item in self.texts(key) for word in item.split()])
        except ValueError as error:
            raise UserError(f"'{key}' in {self.path} must hold numbers: {error}.") from error
        if len(numbers) not in (0, count or len(numbers)):
            raise UserError(f"'{key}' in {self.path} has {len(numbers)} values, not {count}.")
        return numbers if len(numbers) else None


def header_of(data: Path) -> Path | None:
    names = (f"{data.name}.hdr".lower(), f"{data.stem}.hdr".lower())
    found = [path for path in data.parent.iterdir() if path.name.lower() in names]
    return max(found, key=lambda p: (len(p.name), p.name.startswith(data.stem)), default=None)


def open_envi(header_path: Path, data: Path | None = None, plain: bool = False) -> Raster:
    header = Header(header_path)
    data = data or _data_of(header)
    _check_length(header, data)
    bands = header.shape[2]
    interleave = header.fields.get("interleave", "bsq" if bands == 1 else "missing").lower()
    if interleave not in _LAYOUTS:
        raise UserError(f"'interleave' is {interleave} in {header_path}; use bsq, bil or bip.")
    layout = _LAYOUTS[interleave]

    def window(rows: slice, columns: slice) -> np.ndarray:
        # Mapped anew for each read, so that pages already read do not stay resident.
        stored = tuple(header.shape[axis] for axis in layout)
        mapped = np.memmap(data, header.dtype, "r", header.offset, stored)
        return mapped.transpose(np.argsort(layout))[rows, columns]

    if "library" in header.fields.get("file type", "").lower():
        # A spectral library has a line for each spectrum, and its bands in the place of samples.
        bands = header.shape[1]
        spectra = window(EVERYTHING, EVERYTHING).transpose(0, 2, 1)
        pixels = Raster.of_array(data, np.array(spectra))
        pixels.has_positions = False
        if len(rows := header.texts("spectra names")) == len(spectra):
            pixels.columns = {SPECTRA_NAMES: rows}
    else:
        pixels = Raster(path=data, shape=header.shape, dtype=header.dtype, window=window)
    good, nodata = header.numbers("bbl", bands), header.numbers("data ignore value")
    lookup = header.numbers("class lookup")
    levels = np.zeros(0) if lookup is None else lookup.clip(0, 255)
    colors = levels[: len(levels) // 3 * 3].reshape(-1, 3)
    georeference, notes = envi_georeference(header.fields)
    if "byte order" not in header.fields and header.dtype.itemsize > 1:
        notes.append("The header has no byte order: took it as little-endian.")
    names = header.texts("band names")
    gains, offsets = _calibration(header, bands, plain, notes)
    return replace(
        pixels,
        sidecars=[header_path],
        wavelengths=header.numbers("wavelength", bands),
        bad_bands=[] if good is None else np.flatnonzero(good == 0).tolist(),
        nodata=None if nodata is None else float(nodata[0]),
        band_names=names if len(names) == bands else None,
        gains=gains,
        offsets=offsets,
        decoded=not np.array_equal((gains, offsets), _calibration(header, bands, True, [])),
        georeference=georeference,
        control=envi_control(header.fields),
        class_names=dict(enumerate(header.texts("class names"))),
        class_colors={i: (int(r), int(g), int(b)) for i, (r, g, b) in enumerate(colors)},
        notes=notes,
    )


def _calibration(
    header: Header, bands: int, plain: bool, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Gains and offsets. ENVI does not define how its keys combine, so a note says how they did.

    The `plain` reading is the one that models before format 3 learnt from.
    """
    usual = ("data gain values", "data offset values")
    reflectance = ("data reflectance gain values", "data reflectance offset values")
    given = [key for key in (*reflectance, *usual, _FACTOR) if header.texts(key)]
    keys = reflectance if set(reflectance) & set(given) and not plain else usual
    gains, offsets = (header.numbers(key, bands) for key in keys)
    gains = np.ones(bands) if gains is None else gains
    offsets = np.zeros(bands) if offsets is None else offsets
    written = header.numbers(_FACTOR, 1)
    factor = written[0] if written is not None and written[0] > 0 else 1
    if plain:
        if factor != 1 and offsets.any():
            notes.append(f"With metadata=ignore, '{_FACTOR}' divides the gains, not the offsets.")
        return gains / factor, offsets
    # Gains that already give reflectance are not divided again.
    if np.allclose(gains * factor, 1) or (keys == reflectance and np.abs(gains).max() < 1):
        factor = 1
    if len(given) > 1 or keys == reflectance:
        terms = [f" {sign} '{key}'" for sign, key in zip("x+", keys, strict=True) if key in given]
        formula = "stored" + "".join(terms)
        formula = formula if factor == 1 else f"({formula}) / '{_FACTOR}'"
        unused = ", ".join(f"'{key}'" for key in given if key not in formula)
        notes.append(
            f"Took the physical values to be {formula}."
            + (f" Not used: {unused}." if unused else "")
        )
    return gains / factor, offsets / factor


def _data_of(header: Header) -> Path:
    stem = header.path.stem.lower()
    found = [
        path
        for path in sorted(header.path.parent.iterdir())
        if stem in (path.name.lower(), path.stem.lower()) and path.is_file() and path != header.path
    ]
    fitting = [path for path in found if path.stat().st_size == header.size]
    found = fitting or [path for path in found if path.suffix.lower() not in NEVER_DATA]
    if len(found) != 1:
        names = ", ".join(path.name for path in found)
        problem = f"could describe any of {names}" if found else "has no data file beside it"
        raise UserError(f"{header.path} {problem}. Give the path of the data file itself.")
    return found[0]


def _check_length(header: Header, data: Path) -> None:
    """Refuse data of another length than the header gives, except for a little blank padding."""
    size = data.stat().st_size
    if 0 <= size - header.size < min(header.shape[:2]):
        with data.open("rb") as file:
            file.seek(header.size)
            if not file.read().strip(b"\0\r\n"):
                return
    cause = "is truncated: it is shorter" if size < header.size else "is longer"
    raise UserError(
        f"{data} {cause} than its header says. It has {size:,} bytes, and "
        f"{' x '.join(map(str, header.shape))} values of {header.dtype.name} need "
        f"{header.size:,}. Copy it again, or correct {header.path.name}."
    )
