"""Landsat 4 to 9, Collection 2: surface reflectance at Level-2, top of atmosphere at Level-1."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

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
from hsi_exp.runtime.files import read_text

#: The middle of each reflectance band, in nanometres, by its number.
_TM = {1: 485, 2: 560, 3: 660, 4: 830, 5: 1650, 7: 2215}
_ETM = _TM | {4: 835, 7: 2220}
_OLI = {1: 443, 2: 482, 3: 561, 4: 655, 5: 865, 6: 1609, 7: 2201}
_CENTRES = {"LT04": _TM, "LT05": _TM, "LE07": _ETM} | dict.fromkeys(
    ("LC08", "LO08", "LC09", "LO09"), _OLI
)
_ID = rf"(?:{'|'.join(_CENTRES)})_L[12][A-Z]{{2}}_\d{{6}}_\d{{8}}_\d{{8}}_\d\d_[A-Z\d]{{2}}"
_BAND_FILE = re.compile(rf"({_ID})_((?:SR_)?B(\d))(?!\d).*", re.I)
_SUFFIXES = (".xml", ".txt", ".json")
_ROOT = "LANDSAT_METADATA_FILE"

Groups = dict[str, dict[str, str]]


def recognises(path: Path) -> bool:
    is_named = path.suffix.lower() in _SUFFIXES and path.stem.upper().endswith("MTL")
    return is_named and _ROOT.encode() in path.read_bytes()


def open_product(path: Path) -> Product:
    groups = _groups(path)
    contents = groups["PRODUCT_CONTENTS"]
    name = contents["LANDSAT_PRODUCT_ID"]
    if name[:4] not in _CENTRES:
        raise UserError(f"{path} is not of Landsat's TM, ETM+ or OLI. Name its band files instead.")
    files = {n: _beside(path, contents[f"FILE_NAME_BAND_{n}"]) for n in _CENTRES[name[:4]]}
    bands = [_band(open_layer(file), n, groups) for n, file in files.items() if file]
    if not bands:
        raise UserError(
            f"{path} has none of its bands beside it, such as {contents['FILE_NAME_BAND_1']}. "
            "Put them there, or name the image files themselves."
        )
    remarks = ["Its thermal and other layers are not read."]
    if missing := [f"B{number}" for number, file in files.items() if not file]:
        remarks.append(f"The folder lacks {', '.join(missing)}.")
    return _product(on_finest_grid(bands, path.with_name(name)), path, groups, remarks)


def band_product(raster: Raster) -> Product | None:
    if not (found := _BAND_FILE.fullmatch(raster.path.stem)):
        return None
    name, number = found[1].upper(), int(found[3])
    if number not in _CENTRES[name[:4]]:
        return None
    beside = (_beside(raster.path, f"{name}_MTL{suffix}") for suffix in _SUFFIXES)
    path = next((path for path in beside if path and recognises(path)), None)
    # Floats are no longer the product's own numbers: another program has calibrated them.
    if path is None or raster.dtype.kind == "f":
        image = replace(raster, wavelengths=np.array([_CENTRES[name[:4]][number]], float))
        cause = "hold floats" if path else "have no Collection 2 MTL file beside them"
        remark = (
            f"The files of {name} {cause}: their names give the wavelengths, but no calibration "
            "or cloud mask is taken from the product."
        )
        return Product("", image, remarks=[remark])
    groups = _groups(path)
    return _product(_band(raster, number, groups), path, groups, [])


def instrument_in(text: str) -> str | None:
    """Whose numbering of bands a product's name in the text stands for, if it has just one."""
    kinds = {"OLI" if own is _OLI else "TM or ETM+" for k, own in _CENTRES.items() if k in text}
    return kinds.pop() if len(kinds) == 1 else None


def _is_level_2(groups: Groups) -> bool:
    return groups["PRODUCT_CONTENTS"]["PROCESSING_LEVEL"].startswith("L2")


def _band(raster: Raster, number: int, groups: Groups) -> Raster:
    if _is_level_2(groups):
        name, scaling, sun = f"SR_B{number}", groups["LEVEL2_SURFACE_REFLECTANCE_PARAMETERS"], 1.0
    else:
        name, scaling = f"B{number}", groups["LEVEL1_RADIOMETRIC_RESCALING"]
        sun = math.sin(math.radians(float(groups["IMAGE_ATTRIBUTES"]["SUN_ELEVATION"])))
        if sun <= 0:
            raise UserError(f"{raster.path} was taken at night. Set metadata=ignore to read it.")
    gain, offset = (float(scaling[f"REFLECTANCE_{term}_BAND_{number}"]) for term in ("MULT", "ADD"))
    centre = _CENTRES[groups["PRODUCT_CONTENTS"]["LANDSAT_PRODUCT_ID"][:4]][number]
    return as_band(raster, name, centre, gain / sun, offset / sun)


def _product(image: Raster, path: Path, groups: Groups, remarks: list[str]) -> Product:
    contents = groups["PRODUCT_CONTENTS"]
    name = contents["LANDSAT_PRODUCT_ID"]
    kind = "surface" if _is_level_2(groups) else "Level-1 top-of-atmosphere"
    title = f"Landsat {name[3]} {kind} reflectance"
    if flags := _beside(path, contents["FILE_NAME_QUALITY_L1_PIXEL"]):
        quality = Quality("QA_PIXEL", in_blocks(open_layer(flags)), CAUSES["QA_PIXEL"])
        return Product(title, image, [quality], remarks)
    return Product(title, image, [], [*remarks, "QA_PIXEL is missing, so clouds are not masked."])


def _beside(path: Path, name: str) -> Path | None:
    return next((own for own in path.parent.iterdir() if own.name.lower() == name.lower()), None)


def _groups(path: Path) -> Groups:
    """A Level-2 file repeats its keys with the values of Level-1, so groups are kept apart."""
    if path.suffix.lower() == ".json":
        return dict(json.loads(read_text(path))[_ROOT])
    if path.suffix.lower() == ".xml":
        root = ElementTree.parse(path).getroot()
        return {group.tag: {item.tag: item.text or "" for item in group} for group in root}
    groups: Groups = {}
    current: dict[str, str] = {}
    for key, value in re.findall(r'(\w+) *= *"?([^"\n]*)', read_text(path)):
        if key == "GROUP":
            current = groups.setdefault(value.strip(), {})
        else:
            current[key] = value.strip()
    return groups
