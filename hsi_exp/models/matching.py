"""Bring a new image to the bands and the units that a model was trained on."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.loading.bands import Bands
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.sensors.landsat import instrument_in
from hsi_exp.loading.units import in_units, scale_of
from hsi_exp.loading.validity import clean, describe_bands, suspected_fill, typical_level
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.notes import note

_LEVEL_FACTOR = 5
_PRODUCT_NAME = re.compile(r"L[A-Z]0\d_L[12]|T\w{5}_\d{8}T\d{6}")
_NUMBERED = re.compile(r"(?<![a-z])b\d", re.I)


class Matched(NamedTuple):
    """The image in the model's units, the index in it of each of the model's bands, and notes."""

    raster: Raster
    bands: np.ndarray
    notes: list[str]


def match(model: TrainedModel, raster: Raster, units: str | None = None) -> Matched:
    """An image whose bands differ from training's is refused. `units` overrules the model's."""
    known = Bands("The model", model.bands, model.file_bands, model.wavelengths, model.band_names)
    bands, how = known.find_in(raster)
    if bad := set(raster.bad_bands) & set(bands.tolist()):
        raise UserError(
            f"The bands differ: {raster.path.name} marks bands {describe_bands(bad)} as bad, "
            "and the model uses them. Train again with them in dataset.drop_bands."
        )
    # Arrays never name their bands, so there is nothing to say unless the model knows their names.
    notes = [how] if how and (model.band_names or not raster.in_memory) else []
    notes += _check_sensors(model, raster)
    if units is None and model.read_options.get("units") == "stored":
        units = "stored"
    kinds, readings = zip(*_readings(model, raster, bands, units).items(), strict=True)
    samples = [clean(_sample(reading), bands, reading.nodata) for reading in readings]
    ratios = [typical_level(*sample) / (model.level or np.inf) or 1 for sample in samples]
    best = int(np.argmin(np.abs(np.log(ratios))))
    if len(readings) > 1 and (best or not raster.in_memory):
        bare = raster.path.name if model.unit else "The training image"
        notes.append(
            f"{bare} has no scale or offset, and the other has. Going by the size of its values, "
            f"they were taken as {kinds[best]}; units=stored or units=physical settles it."
        )
    notes += suspected_fill(*samples[best], readings[best], bands)
    if not 1 / _LEVEL_FACTOR < ratios[best] < _LEVEL_FACTOR:
        notes.append(
            f"This image's values are around {ratios[best] * model.level:.3g}, and the training "
            f"image's around {model.level:.3g}. If their units differ, the map is wrong."
        )
    return Matched(readings[best], bands, notes)


def as_in_training(model: TrainedModel, scene: Scene) -> Scene:
    """A model that was trained without a product's metadata needs its files read alike."""
    if model.read_options.get("metadata") != "ignore" or scene.read_plainly is None:
        return scene
    if scene.read_options["metadata"] == "use":
        return scene
    note(f"Read the files of {scene.name} again with metadata=ignore, as for training.")
    return scene.read_plainly()


def _check_sensors(model: TrainedModel, raster: Raster) -> list[str]:
    """Without wavelengths on both sides, equal band numbers may be other colours."""
    if model.wavelengths is not None and raster.wavelengths is not None:
        return []
    ours, theirs = (" ".join(names or []) for names in (model.band_names, raster.band_names))
    if not (_NUMBERED.search(ours) and _NUMBERED.search(theirs)):
        return []
    files = " ".join(path.name for path in (raster.path, *raster.sidecars))
    trained, given = instrument_in(f"{model.origin} {ours}"), instrument_in(f"{files} {theirs}")
    if trained and given and trained != given:
        raise UserError(
            f"The bands differ. The model is of Landsat's {trained}, and {raster.path.name} of "
            f"its {given}, which numbers its bands otherwise. Train again on the product's folder "
            "or its reflectance bands alone, so that bands are matched by wavelength."
        )
    if model.wavelengths is None and raster.wavelengths is None and not _PRODUCT_NAME.search(files):
        return []
    return [
        "Bands were matched by their numbers, since the model or the image has no wavelengths. "
        "The map is right only if both are of one sensor and calibration."
    ]


def _readings(
    model: TrainedModel, raster: Raster, bands: np.ndarray, units: str | None
) -> dict[str, Raster]:
    """The image in the model's units. If only one of them has a scale, it has two readings."""
    if units == "stored" or (model.unit is None and scale_of(raster) is None):
        return {"stored": in_units(raster, None)}
    physical = in_units(raster, model.unit or 1.0)
    if units == "physical" or (model.unit and scale_of(raster)):
        return {"physical": physical}
    if model.scale is None:
        return {"stored": in_units(raster, None), "physical": physical}
    gains, offsets = np.ones(raster.shape[2]), np.zeros(raster.shape[2])
    gains[bands], offsets[bands] = model.scale
    stored = in_units(replace(raster, gains=gains, offsets=offsets), model.unit)
    return {"stored": stored, "physical": physical}


def _sample(raster: Raster) -> np.ndarray:
    height, width, _ = raster.shape
    columns = slice(max(0, width // 2 - 1024), width // 2 + 1024)
    rows = np.unique(np.linspace(0, height - 1, 9, dtype=int)).tolist()
    return np.concatenate([raster.read(slice(row, row + 1), columns) for row in rows])
