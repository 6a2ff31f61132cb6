"""Sentinel-2 Level-2A. GDAL's driver gives each resolution apart, so the files are read here."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hsi_exp.errors import UserError
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.sensors.flags import CAUSES
from hsi_exp.loading.sensors.product import (
    Product,
    Quality,
    as_band,
    in_blocks,
    on_finest_grid,
    open_layer,
)

_METADATA = "MTD_MSIL2A.xml"
#: Those of 10 and 20 m. The others measure the atmosphere.
_BANDS = ("B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B11", "B12")
_BAND_FILE = re.compile(r"(T\w{5}_\d{8}T\d{6})_(B0[1-9]|B1[12]|B8A)_[126]0m")
#: A band file lies in GRANULE/*/IMG_DATA/R10m.
_DEPTH = 5


def recognises(path: Path) -> bool:
    return path.name.lower() == _METADATA.lower()


def open_product(path: Path) -> Product:
    root = ElementTree.parse(path).getroot()
    files = {name: _finest_file(path, root, name) for name in _BANDS}
    bands = [_band(open_layer(file), name, root) for name, file in files.items() if file]
    if not bands:
        raise UserError(
            f"{path} has none of its bands in GRANULE/*/IMG_DATA. Unpack the whole product, "
            "or name the image files themselves."
        )
    remarks = ["The bands of 10 and 20 m are on the finest grid; the other layers are not read."]
    if missing := [name for name, file in files.items() if not file]:
        remarks.append(f"The folder lacks {', '.join(missing)}.")
    name = Path(root.findtext(".//PRODUCT_URI") or path.parent.name).name
    return _product(on_finest_grid(bands, path.with_name(name)), path, root, remarks)


def band_product(raster: Raster) -> Product | None:
    # Floats are no longer the product's own numbers: another program has calibrated them.
    if not (found := _BAND_FILE.match(raster.path.stem)) or raster.dtype.kind == "f":
        return None
    for path in (folder / _METADATA for folder in raster.path.parents[:_DEPTH]):
        if path.is_file():
            root = ElementTree.parse(path).getroot()
            if any(found[1] in name for name in _listed(root)):
                return _product(_band(raster, found[2], root), path, root, [])
    remark = (
        f"The {_METADATA} of {found[1]} was not found. Without it, clouds are not masked, and "
        "values stay 1,000 higher in products processed since 25 January 2022 than in older ones."
    )
    return Product("", raster, remarks=[remark])


def _listed(root: Element) -> list[str]:
    return [item.text or "" for item in root.iter() if item.tag.startswith("IMAGE_FILE")]


def _finest_file(path: Path, root: Element, layer: str) -> Path | None:
    """Where the metadata puts it, or beside the metadata. Some archives convert to GeoTIFF."""
    names = sorted(name for name in _listed(root) if re.search(rf"_{layer}_\d0m$", name))
    places = (
        path.parent / f"{place}{suffix}"
        for name in names
        for place in (name, Path(name).name)
        for suffix in (".jp2", ".tif", ".tiff")
    )
    return next(filter(Path.is_file, places), None)


def _band(raster: Raster, name: str, root: Element) -> Raster:
    physical = name.replace("B0", "B")
    (about,) = root.findall(f".//Spectral_Information[@physicalBand='{physical}']")
    (scale,) = (
        float(item.text or "")
        for item in root.iter()
        if item.tag.endswith("BOA_QUANTIFICATION_VALUE")
    )
    offset = float(root.findtext(f".//BOA_ADD_OFFSET[@band_id='{about.get('bandId')}']") or 0)
    centre = float(about.findtext("Wavelength/CENTRAL") or "")
    return as_band(raster, name, centre, 1 / scale, offset / scale)


def _product(image: Raster, path: Path, root: Element, remarks: list[str]) -> Product:
    title = f"{root.findtext('.//SPACECRAFT_NAME')} surface reflectance"
    if flags := _finest_file(path, root, "SCL"):
        quality = Quality("SCL", in_blocks(open_layer(flags)), CAUSES["SCL"])
        return Product(title, image, [quality], remarks)
    return Product(title, image, [], [*remarks, "SCL is missing, so clouds are not masked."])
