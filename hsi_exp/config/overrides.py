"""Hydra's override grammar, made to accept any path or name as typed."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from hsi_exp.config.objects import replacing_objects
from hsi_exp.config.values import values_of
from hsi_exp.errors import UserError
from hsi_exp.runtime.describing import text_of

PATH_KEYS = (
    "dataset.image",
    "dataset.labels",
    "dataset.groups",
    "dataset.mask",
    "dataset.folder",
    "split.train",
    "split.test",
    "classifier.folder",
    "classifier.splits_folder",
)
_TEXT_KEYS = (*PATH_KEYS, "output", "tracking.uri", "tracking.experiment", "parallel.address")
_LIST_KEYS = ("image", "labels", "groups", "mask", "train", "test")
#: The names of the configs in a group.
Choices = Callable[[str], list[str]]
_ALIASES = {"hydra.run.dir": "output", "hydra.sweep.dir": "output"}


@dataclass(frozen=True)
class Override:
    """An `optional` one is dropped if the chosen config has no such key."""

    key: str
    value: Any
    optional: bool = False

    @property
    def group(self) -> str:
        """The top-level key that it changes, such as "split" for split.count."""
        return self.key.partition(".")[0]

    def __str__(self) -> str:
        value = replacing_objects(self.value, text_of)
        text = value if isinstance(value, str) else _flow_yaml(value)
        return f"{self.key}={text}"


def from_mapping(mapping: Mapping[str, Any]) -> list[Override]:
    """`{split: blocks, classifier: {lam: 1}}` as `split=blocks classifier.lam=1`."""
    overrides = []
    for key, value in mapping.items():
        if isinstance(value, Mapping) and not _is_one_value(str(key), value):
            overrides += from_mapping({f"{key}.{inner}": item for inner, item in value.items()})
        else:
            overrides.append(Override(str(key), value))
    return overrides


def _is_one_value(key: str, mapping: Mapping[Any, Any]) -> bool:
    """As are class names, weights by class id, and a search that is emptied."""
    by_id = not all(isinstance(name, str) for name in mapping)
    return by_id or key.endswith("class_names") or (key.endswith(".search") and not mapping)


def parse(texts: Iterable[str], text_keys: tuple[str, ...] = _TEXT_KEYS) -> list[Override]:
    overrides = []
    for text in texts:
        key, values = _parse_one(text, text_keys)
        if len(values) != 1:
            raise UserError(
                f"'{text}' gives several values. To sweep them use `hsi-exp run -m`; "
                "for a list, put them in brackets."
            )
        overrides.append(Override(key, values[0]))
    return overrides


def parse_sweep(
    texts: Iterable[str], choices: Choices = lambda group: []
) -> tuple[list[Override], dict[str, list[Any]]]:
    """The overrides with one value, and the values of those with several."""
    parsed = dict(_parse_one(text, _TEXT_KEYS, choices) for text in texts)
    fixed = [Override(key, values[0]) for key, values in parsed.items() if len(values) == 1]
    return fixed, {key: values for key, values in parsed.items() if len(values) > 1}


def _parse_one(
    text: str, text_keys: tuple[str, ...], choices: Choices | None = None
) -> tuple[str, list[Any]]:
    """A sweep has `choices`."""
    if not isinstance(text, str):
        raise UserError(f"Give each override as a string of its own, not as {text!r:.80}.")
    key, equals, written = text.partition("=")
    if key.startswith("~"):
        return key[1:], [None]
    if not equals or not key.strip("+"):
        example = "method=kcrt" if text_keys == _TEXT_KEYS else f"image={text}"
        raise UserError(f"'{text}' is not of the form key=value, such as {example}")
    key = key.lstrip("+")
    key = _ALIASES.get(key, key)
    if key in text_keys:
        if key.split(".")[-1] in _LIST_KEYS and (listed := _path_list(written)):
            return key, [listed]
        several = (
            choices and key in PATH_KEYS and not Path(_text(written) or "").expanduser().exists()
        )
        return key, [_text(part) for part in (written.split(",") if several else [written])]
    if key.startswith("hydra.sweeper.params."):
        return key, [_text(written)]
    return key, values_of(key, written, choices(key) if choices else None)


def _path_list(written: str) -> list[str] | None:
    if written[:1] + written[-1:] != "[]" or "],[" in written or Path(written).exists():
        return None
    items = re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", written[1:-1])
    return [_text(item.strip()) or "" for item in items]


def _text(written: str) -> str | None:
    if len(written) > 1 and written[0] == written[-1] and written[0] in "'\"":
        return written[1:-1]
    return None if written in ("", "null") else written.replace("\\ ", " ")


def _flow_yaml(value: Any) -> str:
    text = yaml.safe_dump(value, default_flow_style=True, allow_unicode=True, width=10**6)
    return text.removesuffix("\n...\n").strip().replace(", ", ",")
