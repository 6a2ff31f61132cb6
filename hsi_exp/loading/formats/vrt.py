"""GDAL's virtual rasters may name web addresses and run code. Only plain, local ones are read."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

from hsi_exp.errors import UserError

_PLAIN_KINDS = ("", "vrtsourcedrasterband")
#: GDAL recognises these by their text, whatever the file is called.
_INDIRECT = re.compile(
    rb"<(\w+:)?(VRTDataset|GDAL|WMS|WMT|WCS|Capabilities|TileMap|Services)", re.I
)
_DEEPEST = 8


def check_vrt(path: Path, open_source: Callable[[Path], object], depth: int = 0) -> list[Path]:
    """Returns the files that it names. Each has been opened, and so checked, by `open_source`."""
    text = path.read_bytes()
    remedy = "Write it out as a GeoTIFF first, with gdal_translate."
    if b"<!DOCTYPE" in text.upper() or depth > _DEEPEST:
        raise UserError(f"{path} is not a plain VRT. {remedy}")
    sources = []
    for element in ElementTree.fromstring(text).iter():
        settings = {key.lower(): value for key, value in element.attrib.items()}
        tag, content = element.tag.rpartition("}")[2].lower(), element.text or ""
        kind = content if tag == "subclass" else settings.get("subclass", "")
        if kind.lower() not in _PLAIN_KINDS or tag in ("openoptions", "group"):
            raise UserError(f"{path} computes its pixels ({kind or tag}). {remedy}")
        name = (
            content
            if tag in ("sourcefilename", "sourcedataset")
            else settings.get("sourcefilename")
        )
        if name is not None:
            # GDAL looks beside the file that a link points to.
            folder = (path.resolve() if path.is_symlink() else path).parent
            source = folder / name if settings.get("relativetovrt", "0") != "0" else Path(name)
            if re.match(r"\s|/vsi|[\\/]{2}|\w\w+:", name) or not source.is_file():
                raise UserError(f"{path} names {name}, which is not a file on this machine.")
            sources.append(source)
        if tag == "srs" and not re.match(r"\s*($|EPSG:|\+proj=|[A-Z_]+\[)", content, re.I):
            raise UserError(f"{path} gives its CRS as {content[:80]!r}. {remedy}")
    for source in list(dict.fromkeys(sources)):
        with source.open("rb") as file:
            head = file.read(1024).split(b"\0")[0]
        if b"<VRTDataset" in head:
            sources += check_vrt(source, open_source, depth + 1)
        elif _INDIRECT.search(head):
            raise UserError(
                f"{path} names {source}, which describes a service and holds no pixels."
            )
        else:
            open_source(source)
    return sources
