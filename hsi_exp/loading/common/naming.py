"""What the name of a column, an attribute, an array or a file says of its content."""

import os
import re
from collections import Counter
from collections.abc import Sequence

#: The usual names of a column of classes, in the order of preference.
LABEL_NAMES = (
    *("label", "labels", "class", "classes", "class_id", "class_name", "classname", "category"),
    *("target", "gt", "landcover", "land_cover", "species", "classe", "klasse", "classvalue"),
    *("class_value", "classid", "class_code", "classcode", "c_name", "c_id", "lulc", "lc"),
)
_ID = re.compile(r"(.*_|class|land_?cover|lc|grid)?(id|value|code|num|no|dn)")
_BOOKKEEPING = re.compile(
    r"unnamed.*|.*(class|label|coord|random).*|(.*_)?(f?id|objectid|oid|code|index|x|y|row|col)_?\d*"
    r"|no\.?|sample|column|lat\w*|lon\w*|easting|northing|fold|split|count|area|shape_.*|system.*"
    r"|level_?\d*|date|year|month|time|plot|polygon|field|group|site|cluster|value|weight|cat"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d+)?(?:a(?![a-z]))?")
_NUMBERED_BAND = re.compile(r"(.*[^a-z])?(b|band|wl|wavelength)_?#([^a-z].*|nm)?|x?#_?(nm|[uµ]m)?")
_COLOURS = re.compile(
    r"(.*[^a-z])?(coastal|blue|green|red|yellow|nir|swir|tir|thermal|rededge|nd[a-z]{2}|[es]a?vi|"
    r"vv|vh)([^a-z].*)?"
)
_LABEL_WORDS = {"gt", "y", "target", "targets", "truth", "groundtruth", "annotation", "annotations"}
_LABEL_WORDS |= {*LABEL_NAMES, "tr", "te", "ts", "trlabel", "tslabel", "train", "test"}
_AUXILIARY = re.compile(
    r"quality|flag|cloud|haze|shadow|error|uncert|angle|elev|mask|valid|glt|"
    r"(\b|_)(qa|qc|scl|dem|lat|lon|latitude|longitude)(\b|_)"
)


def plain(name: object) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def usual_label(names: Sequence[str]) -> str | None:
    """The one among `names` that is most commonly given to classes, if any is."""
    by_plain = {plain(name): name for name in reversed(names)}
    return next((by_plain[name] for name in LABEL_NAMES if name in by_plain), None)


def names_ids(name: str) -> bool:
    """Whether a column of numbers with this name could hold class ids."""
    return plain(name) in LABEL_NAMES or _ID.fullmatch(plain(name)) is not None


def is_bookkeeping(name: str) -> bool:
    return _BOOKKEEPING.fullmatch(plain(name)) is not None


def is_auxiliary(array: str) -> bool:
    """Whether an array's name is that of a product's flags, angles or coordinates."""
    return _AUXILIARY.search(array.lower()) is not None


def names_labels(array: str) -> bool:
    words = set(re.split(r"[^a-z]+", array.rsplit("/")[-1].lower()))
    return bool(words & _LABEL_WORDS) and (
        bool(words & {"train", "test"}) or not is_auxiliary(array)
    )


def numbered_bands(names: Sequence[str]) -> list[bool]:
    """Which names are like B2 or 450.5, or of a numbered series of at least three."""
    series = [_NUMBER.sub("#", plain(name)) for name in names]
    sizes = Counter(series)
    return [
        bool(_NUMBERED_BAND.fullmatch(own)) or (sizes[own] > 2 and not is_bookkeeping(name))
        for name, own in zip(names, series, strict=True)
    ]


def band_like(names: Sequence[str]) -> list[bool]:
    """Which names are numbered bands, colours such as nir, or indices such as NDVI."""
    worded = (_COLOURS.fullmatch(plain(name)) is not None for name in names)
    return [a or b for a, b in zip(numbered_bands(names), worded, strict=True)]


def band_key(name: str) -> str:
    """Equal for B02, b2, SR_B2 and "Band 2 (blue)"; and for Rededge and "red edge"."""
    found = re.findall(r"(?<![a-z])b(?:and)?_?0*(\d+a?)(?![a-z\d.])", plain(name))
    if len(found) == 1:
        return f"b{found[0]}"
    letters = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?![\W_]*\d)", "", plain(name)).lstrip("0")
    return re.sub("near(infrared|ir)", "nir", letters)


def only_count(names: Sequence[str]) -> bool:
    """Whether the names are "Band 1", "Band 2" and so on, as programs call unnamed bands."""
    numbered = ((n, plain(name)) for n, name in enumerate(names, 1) if name)
    return all(re.fullmatch(rf"(band|layer)_?0*{n}", name) for n, name in numbered)


def distinctive(names: Sequence[str]) -> list[str]:
    """The names without the words that they all begin or end with."""
    words = [re.split(r"[_.\- ]", name) for name in names]
    first = len(os.path.commonprefix(words))  # noqa: RUF071
    last = len(os.path.commonprefix([own[first:][::-1] for own in words]))  # noqa: RUF071
    short = ["_".join(own[first : len(own) - last]) for own in words]
    return short if all(short) else list(names)


def natural_order(name: object) -> list[tuple[str, int]]:
    """A sorting key that puts B2 before B10, and B8A between B8 and B9."""
    pieces = re.findall(r"(\D*)(\d*)", os.path.splitext(str(name))[0].lower())
    return [(text.replace("_", " "), int(digits or -1)) for text, digits in pieces]


def leaf(name: str) -> str:
    """An array's plain name, without the groups or structs that hold it."""
    return plain(re.split(r"[/.]", name)[-1])
