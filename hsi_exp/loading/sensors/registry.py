"""The sensors whose products open by their folder or their metadata file.

Each is a module with two functions:

- ``recognises(path) -> bool``: whether a file is the metadata of one of its products, or the
  product's only file. It is asked of every image and of each file in a folder, so it looks at the
  name first.
- ``open_product(path) -> Product``, for such a file. It reads no pixels.

A sensor whose bands are files of their own also has ``band_product(raster) -> Product | None``,
for a band file that the user named; ``cube_product`` is the same for a file of several bands.
One whose file holds several cubes has ``array_product(path, key) -> Product | None``.
"""

from pathlib import Path
from types import ModuleType

from hsi_exp.loading.common.raster import Raster, reading
from hsi_exp.loading.sensors import enmap, landsat, prisma, sentinel2
from hsi_exp.loading.sensors.product import Product

SENSORS: list[ModuleType] = [landsat, sentinel2, enmap, prisma]


def is_product(path: Path) -> bool:
    return _sensor_of(path) is not None


def products_in(folder: Path) -> list[Path]:
    """One file for each product, though its metadata may be there in several formats."""
    files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return list({path.stem: path for path in files if is_product(path)}.values())


def open_product(path: Path, key: str | None = None) -> Product | None:
    sensor = _sensor_of(path)
    with reading(path):
        if sensor and key:
            return sensor.array_product(path, key) if hasattr(sensor, "array_product") else None
        return sensor.open_product(path) if sensor else None


def band_product(raster: Raster) -> Product | None:
    """One raster file, with what its name and the metadata near it say."""
    hook = "band_product" if raster.shape[2] == 1 else "cube_product"
    with reading(raster.path):
        found = (getattr(s, hook)(raster) for s in SENSORS if hasattr(s, hook))
        return next(filter(None, found), None)


def _sensor_of(path: Path) -> ModuleType | None:
    with reading(path):
        return next((s for s in SENSORS if path.is_file() and s.recognises(path)), None)
