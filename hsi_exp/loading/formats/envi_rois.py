"""ENVI's regions of interest, exported as ASCII or saved as XML. GDAL reads neither."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hsi_exp.data.colors import Color
from hsi_exp.data.georeference import checked_crs
from hsi_exp.errors import UserError
from hsi_exp.loading.common.shapes import Shapes
from hsi_exp.runtime.files import read_text

_AS_SHAPEFILE = "In ENVI, export the ROIs as a shapefile or a classification image."


def ascii_rois(path: Path) -> Shapes:
    """The heading lists each ROI's name and size. Its pixels follow in turn, counted from 1."""
    import shapely

    text = read_text(path, strict=False)
    names, colors, sizes = (
        [value.strip() for value in re.findall(rf"(?mi)^;\s*ROI {key}:(.*)$", text)]
        for key in ("name", "rgb value", "npts")
    )
    found = re.search(r"(?mi)^;\s*(ID\s+)?X\s+Y\b", text)
    if found is None or len(names) != len(sizes):
        raise UserError(f"{path} holds ENVI ROIs without the columns X and Y. {_AS_SHAPEFILE}")
    first = 1 if found[1] else 0
    lines = [line.split() for line in text.split("\n") if line.strip() and line.strip()[0] != ";"]
    counts = [int(size) for size in sizes]
    if len(lines) != sum(counts):
        raise UserError(
            f"{path} lists {len(lines):,} pixels, and its heading says {sum(counts):,}."
        )
    centres = np.array([line[first : first + 2] for line in lines], float) - 0.5
    size = re.search(r"File Dimension:\s*(\d+)\s*x\s*(\d+)", text)
    return Shapes(
        path,
        shapely.points(centres),
        {"class": np.repeat(names, counts).tolist()},
        pixel_shape=(int(size[2]), int(size[1])) if size else (),
        colors=dict(zip(names, map(_color, colors), strict=False)),
    )


def xml_rois(path: Path) -> Shapes:
    """Their coordinates are on a map, or in pixels from the corner where the system is "none"."""
    geometries, names, colors, systems = [], [], {}, set()
    for region in ElementTree.parse(path).iter("Region"):
        name = region.get("name", "")
        colors[name] = _color(region.get("color", "0,0,0"))
        for definition in region:
            if definition.tag != "GeometryDef":
                raise UserError(
                    f"The ROI '{name}' in {path} is a {definition.tag}. {_AS_SHAPEFILE}"
                )
            systems.add((definition.findtext("CoordSysStr") or "none").strip())
            own = [_geometry(element) for element in definition if element.tag != "CoordSysStr"]
            geometries += own
            names += [name] * len(own)
    if len(systems) != 1 or not geometries:
        raise UserError(f"{path} must hold ROIs in one coordinate system. {_AS_SHAPEFILE}")
    shapes = Shapes(path, np.array(geometries, object), {"class": names}, colors=colors)
    if (system := systems.pop()).lower() == "none":
        shapes.pixel_shape = ()
    else:
        shapes.crs = checked_crs(system, f"The CRS of {path}")
    return shapes


def _geometry(element: ElementTree.Element) -> Any:
    import shapely

    rings = [
        np.array((c.text or "").split(), float).reshape(-1, 2) for c in element.iter("Coordinates")
    ]
    if element.tag == "Polygon":
        return shapely.Polygon(rings[0], rings[1:])
    if element.tag == "LineString":
        return shapely.LineString(rings[0])
    return shapely.MultiPoint(np.concatenate(rings))


def _color(text: str) -> Color:
    red, green, blue = (min(int(level), 255) for level in re.findall(r"\d+", text)[:3])
    return red, green, blue
