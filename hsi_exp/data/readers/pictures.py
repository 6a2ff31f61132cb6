"""PNG and BMP label images."""

from pathlib import Path

import numpy as np
from PIL import Image

from hsi_exp.data.readers.raster import Raster
from hsi_exp.runtime.limits import require_memory


def open_picture(path: Path) -> Raster:
    with Image.open(path, formats=["PNG", "BMP"]) as picture:
        require_memory(8 * picture.width * picture.height, f"Reading {path.name}", "Crop it.")
        picture.verify()
    with Image.open(path, formats=["PNG", "BMP"]) as picture:
        raster = Raster.of_array(
            path, np.asarray(picture.convert("L") if picture.mode == "LA" else picture)
        )
        if picture.mode == "P":
            palette = np.reshape(picture.getpalette() or [], (-1, 3)).tolist()
            raster.class_colors = dict(enumerate(map(tuple, palette)))
    return raster
