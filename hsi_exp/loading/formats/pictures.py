"""PNG and BMP pictures. Pillow reads them, since unlike GDAL it checks their checksums."""

from pathlib import Path

import numpy as np
from PIL import Image

from hsi_exp.data.georeference import georeference_of, opened
from hsi_exp.loading.common.raster import Raster
from hsi_exp.runtime.limits import require_memory


def open_picture(path: Path, alpha: str | None) -> Raster:
    with Image.open(path, formats=["PNG", "BMP"]) as picture:
        require_memory(8 * picture.width * picture.height, f"Reading {path.name}", "Crop it.")
        picture.verify()
    with Image.open(path, formats=["PNG", "BMP"]) as picture:
        raster = Raster.of_array(
            path, np.asarray(picture.convert("L") if picture.mode == "LA" else picture)
        )
        if picture.mode == "RGBA" and alpha != "band":
            pixels = raster.read().astype(np.float32)
            raster = Raster.of_array(path, np.where(pixels[:, :, 3:] > 0, pixels, np.nan))
            raster.alpha, raster.bad_bands = 3, [3]
        if picture.mode == "P":
            palette = np.reshape(picture.getpalette() or [], (-1, 3)).tolist()
            raster.class_colors = dict(enumerate(map(tuple, palette)))
    with opened(path, "BMP" if picture.format == "BMP" else "PNG") as dataset:
        raster.georeference = georeference_of(dataset)  # From a world file beside it.
    return raster
