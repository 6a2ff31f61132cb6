"""What settles a file that could be read in several ways."""

from collections.abc import Sequence
from dataclasses import dataclass

from hsi_exp.errors import SettingError, check_choice

_CHOICES = {
    "alpha": ("mask", "band"),
    "units": ("physical", "stored"),
    "combine": ("bands", "images"),
    "clouds": ("mask", "keep"),
    "metadata": ("use", "ignore"),
}


@dataclass(frozen=True)
class ReadOptions:
    """`read_scene` describes each. None leaves it to what the file shows."""

    image_key: str | None = None
    labels_key: str | None = None
    axes: str | None = None
    nodata: float | None = None
    label_column: int | str | None = None
    decimal: str | None = None
    encoding: str | None = None
    class_property: str | None = None
    band_columns: Sequence[int | str] | str | None = None
    alpha: str | None = None
    units: str | None = None
    combine: str | None = None
    labels_crs: str | int | None = None
    group_column: str | None = None
    clouds: str | None = None
    metadata: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.nodata, bool) or not isinstance(self.nodata, int | float | None):
            raise SettingError("nodata", f"must be a number, not {self.nodata!r}.")
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
