"""EnMAP Level-2A. Level-1C has the same layout, and holds radiance."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.sensors.product import Product, Quality, one_of, open_layer

_METADATA, _IMAGE = "METADATA", "SPECTRAL_IMAGE"
_RASTERS = r"(_COG)?\.(TIFF?|BSQ|BIL|BIP|JP2)"
_BAND_FIELDS = ("wavelengthCenterOfBand", "GainOfBand", "OffsetOfBand")
#: Snow is land cover, and the ground shows through haze, so both stay.
_CAUSES = {
    "QL_QUALITY_CLASSES": {"fill": one_of(3)},
    "QL_QUALITY_CLOUD": {"cloud": one_of(1)},
    "QL_QUALITY_CLOUDSHADOW": {"cloud shadow": one_of(1)},
    "QL_QUALITY_CIRRUS": {"cirrus": one_of(1, 2, 3)},
}


def recognises(path: Path) -> bool:
    is_named = path.name.upper().endswith(f"{_METADATA}.XML")
    return is_named and b"wavelengthCenterOfBand" in path.read_bytes()


def open_product(path: Path) -> Product:
    prefix = path.stem[: -len(_METADATA)]
    if not (file := _beside(path, prefix, _IMAGE + _RASTERS)):
        raise UserError(
            f"{path} has no {prefix}{_IMAGE}.TIF, .BSQ, .BIL or .BIP beside it. Unpack the whole "
            "product. Of Level-1B, name the VNIR or the SWIR image itself."
        )
    image, bands = open_layer(file), _bands(path)
    if len(bands) != image.shape[2]:
        raise UserError(
            f"{path} describes {len(bands)} bands, and {file.name} has {image.shape[2]}. "
            "Name the image itself, with metadata=ignore."
        )
    return _product(image, path, bands)


def cube_product(raster: Raster) -> Product | None:
    found = re.fullmatch(f"(.*){_IMAGE}{_RASTERS}", raster.path.name, re.I)
    path = found and _beside(raster.path, found[1], rf"{_METADATA}\.XML")
    return open_product(path) if path and recognises(path) else None


def _bands(path: Path) -> np.ndarray:
    """Each band's wavelength, gain and offset. Other parts of the file also have a bandID."""
    bands = ElementTree.parse(path).findall(".//{*}bandCharacterisation/{*}bandID")
    bands.sort(key=lambda band: int(band.get("number", 0)))
    rows = [[band.findtext(f"{{*}}{field}") for field in _BAND_FIELDS] for band in bands]
    if not all(map(all, rows)):
        raise UserError(f"{path} lacks one of {', '.join(_BAND_FIELDS)}. Download it again.")
    return np.array(rows, float)


def _product(image: Raster, path: Path, bands: np.ndarray) -> Product:
    prefix = path.stem[: -len(_METADATA)]
    wavelengths, gains, offsets = bands.T
    image = replace(image, wavelengths=wavelengths, sidecars=[*image.sidecars, path])
    if image.nodata is None:
        image.nodata = 0 if image.dtype.kind == "u" else -32768
    files = {name: _beside(path, prefix, name + _RASTERS) for name in _CAUSES}
    quality = [Quality(name, open_layer(f), _CAUSES[name]) for name, f in files.items() if f]
    remarks = []
    if missing := [name for name, file in files.items() if not file]:
        remarks.append(f"The folder lacks the masks {', '.join(missing)}.")
    # Floats are no longer the product's own numbers: another program may have calibrated them.
    if image.dtype.kind == "f":
        remarks.append(f"The image holds floats, so {path.name} gives only its wavelengths.")
        return Product("", image, quality, remarks)
    title = "EnMAP radiance" if "L1C" in prefix.upper() else "EnMAP surface reflectance"
    return Product(title, replace(image, gains=gains, offsets=offsets), quality, remarks)


def _beside(path: Path, prefix: str, ending: str) -> Path | None:
    pattern = re.compile(re.escape(prefix) + ending, re.I)
    return next((own for own in sorted(path.parent.iterdir()) if pattern.fullmatch(own.name)), None)
