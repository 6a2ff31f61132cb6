"""A map's assessment as a run of its own level, which reports pass over."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from hsi_exp.tracking.location import Location
from hsi_exp.tracking.store import Store


def log_assessment(
    uri: str | None,
    experiment: str,
    params: dict[str, str],
    metrics: Mapping[str, float],
    files: list[Path],
) -> str:
    """The run's id. The first file identifies it, so the same result is logged once."""
    tags = {"level": "assessment", "digest": hashlib.sha256(files[0].read_bytes()).hexdigest()}
    name = f"Assessment of {Path(params['map']).name}"
    return Store(Location.of(uri)).log_files(experiment, name, tags, files, params, metrics)
