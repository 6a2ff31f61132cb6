"""Classifiers by name, from the same files that the command line composes."""

import inspect
from pkgutil import resolve_name
from typing import Any

import yaml

from hsi_exp.errors import check_choice, unknown
from hsi_exp.runtime.files import shipped_folder


def make_classifier(name: str, **parameters: Any) -> Any:
    """An unfitted scikit-learn classifier with its paper's parameters, and any that you give.

    It uses X as given: scale the spectra first.

    >>> model = make_classifier("lnncrt", lam=0.3, nearest_classes=4, neighbors=55)
    """
    folder = shipped_folder("conf") / "classifier"
    check_choice("classifier", name, sorted(path.stem for path in folder.glob("*.yaml")))
    preset = yaml.safe_load((folder / f"{name}.yaml").read_text(encoding="utf-8"))
    preset.pop("search", None)
    kind = resolve_name(preset.pop("_target_"))
    known = inspect.signature(kind).parameters
    for parameter in parameters:
        if parameter not in known:
            raise unknown(f"{name} parameter", parameter, known)
    return kind(**preset | parameters)
