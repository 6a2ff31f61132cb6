"""ENVI's `map info`.

GDAL supplies the projection. It misplaces a rotated image unless the pixels are square and tied at
the corner, and silently replaces the datums that it does not know, so both are worked out here.
"""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsi_exp.data.georeference import Georeference, control_of, georeference_of, opened

_MAP_KEYS = ("map info", "projection info", "coordinate system string", "geo points")
#: EPSG's geographic system for ENVI's names, without their spaces and signs.
_DATUMS = {
    4326: "wgs84|wgs1984",
    4322: "wgs72",
    4269: "northamerica1983|nad83",
    4267: "northamerica1927.*|nad27",
    4258: "etrs(19)?89|europeanterrestrial.*",
    4230: "european1950.*|ed50",
    4277: "ordnancesurveyofgreatbritain36|osgb(19)?36",
    4301: "tokyo.*",
    4612: "jgd2000",
    4283: "geocentricdatumofaustralia1994|gda(19)?94",
    7844: "gda2020",
    4490: "cgcs2000",
    4674: "sirgas2000",
    4618: "sad69.*",
    4275: "nouvelletriangulationfrancaise.*",
}


def envi_georeference(fields: Mapping[str, str]) -> tuple[Georeference | None, list[str]]:
    """From a header's fields. Also returns what had to be assumed."""
    if "map info" not in fields:
        return None, []
    items = [item.strip() for item in fields["map info"].split(",")]
    plain = [item for item in items if "=" not in item]
    named = dict(re.split(r"\s*=\s*", item.lower(), maxsplit=1) for item in items if "=" in item)
    transform, notes = _transform([float(v) for v in plain[1:7]], float(named.get("rotation", 0)))
    kind = plain[0].lower()
    place = 9 if kind.startswith("utm") else 8 if kind.startswith("state plane") else 7
    datum = plain[place] if len(plain) > place else ""
    defined = "coordinate system string" in fields or kind.startswith("state plane")
    units = [f"units={named['units']}"] if "units" in named else []
    info = ", ".join([*plain[:place], "WGS-84", *units])
    with _as_gdal_reads({**fields, "map info": info}) as dataset:
        found = georeference_of(dataset)
    if found is None:
        return None, []
    crs = found.crs
    if crs and not defined:
        crs = _on_datum(crs, datum, notes)
    return Georeference(crs, transform), notes


def envi_control(fields: Mapping[str, str]) -> dict[str, Any]:
    if "geo points" not in fields or "map info" in fields:
        return {}
    with _as_gdal_reads(fields) as dataset:
        return control_of(dataset)


def _transform(numbers: list[float], degrees: float) -> tuple[tuple[float, ...], list[str]]:
    """The tie pixel counts from (1, 1) at the image's corner. The rotation is anticlockwise."""
    column, row, x, y, width, height = numbers
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    steps, notes = np.array([[width * cos, height * sin], [width * sin, -height * cos]]), []
    if abs(degrees) == 180:
        steps = np.diag([width, height])
        notes.append("Took rotation=180 to mean that rows run south to north, as GDAL writes it.")
    corner = np.array([x, y]) - steps @ [column - 1, row - 1]
    return tuple(np.column_stack([steps, corner]).ravel().tolist()), notes


def _on_datum(wkt: str, datum: str, notes: list[str]) -> str:
    from rasterio.crs import CRS

    key = re.sub(r"[^a-z\d]", "", datum.lower()).removeprefix("d")
    code = next((code for code, names in _DATUMS.items() if re.fullmatch(names, key)), None)
    if code is None:
        problem = f"the datum '{datum}', which is not known here" if datum else "no datum"
        notes.append(
            f"The header's map info has {problem}: took it as WGS 84. A coordinate system string "
            "in the header would settle it."
        )
    if code in (None, 4326):
        return wkt
    crs, system = CRS.from_epsg(code), CRS.from_wkt(wkt).to_dict(projjson=True)
    if "base_crs" in system:
        system.pop("id", None)
        system |= {"name": f"{datum} / {system['conversion']['name']}"}
        crs = CRS.from_user_input(json.dumps(system | {"base_crs": crs.to_dict(projjson=True)}))
    known = crs.to_epsg()
    return str((CRS.from_epsg(known) if known else crs).to_wkt())


@contextmanager
def _as_gdal_reads(fields: Mapping[str, str]) -> Iterator[Any]:
    lines = ["ENVI", "samples = 1", "lines = 1", "bands = 1", "data type = 1"]
    lines += [f"{key} = {{{fields[key]}}}" for key in _MAP_KEYS if key in fields]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "map.hdr").write_text("\n".join(lines) + "\n", encoding="utf-8")
        Path(folder, "map.img").write_bytes(b"\0\0")
        with opened(Path(folder, "map.img"), "ENVI") as dataset:
            yield dataset
