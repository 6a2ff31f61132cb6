"""The libraries that a model was saved with. scikit-learn's estimators change between releases."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.exceptions import InconsistentVersionWarning

from hsi_exp import __version__
from hsi_exp.classifiers.base import Classifier
from hsi_exp.errors import UserError
from hsi_exp.runtime.notes import note

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "skops")


@cache
def library_versions() -> dict[str, str]:
    return {"hsi-exp": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def versions_in_pipeline(path: Path) -> dict[str, str]:
    """A model of format 1 lists none, but scikit-learn's own estimators carry theirs."""
    with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        schema = archive.read("schema.json").decode(errors="replace")
        if found := re.search(r'"_sklearn_version": \{[^}]*?"content": "\\"([^\\]+)', schema):
            return {"scikit-learn": found[1]}
    return {}


@contextmanager
def blaming_versions(saved: dict[str, str]) -> Iterator[None]:
    """A sound file that fails under other libraries is not called damaged."""
    changed = {n: v for n, v in saved.items() if n in _LIBRARIES and v != library_versions()[n]}
    try:
        with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
            yield
    except Exception as error:
        if isinstance(error, UserError) or not changed:
            raise
        listed = ", ".join(f"{n} {v} (here {library_versions()[n]})" for n, v in changed.items())
        pins = " ".join(f"{name}=={version}" for name, version in changed.items())
        raise UserError(
            f"The model was saved with {listed}, and does not load with these ({error}). "
            f"Train it again, or: pip install {pins}"
        ) from error


def try_foreign_classifier(classifier: Any, saved: dict[str, str]) -> None:
    """A Classifier holds plain arrays, which every release reads. A forest does not."""
    then, now = saved.get("scikit-learn"), library_versions()["scikit-learn"]
    if then in (None, now) or isinstance(classifier, Classifier):
        return
    if hasattr(classifier, "n_features_in_"):
        classifier.predict(np.ones((1, classifier.n_features_in_)))
    note(f"The model was saved with scikit-learn {then}, and this is {now}. Check its map.")
