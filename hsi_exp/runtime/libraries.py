"""Which modules are the user's own, and what stands for the code of those that are not."""

import importlib.util
import sys
from functools import cache
from importlib import metadata

from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.ownership import is_own_file

#: The distributions, by their module's name, that take part in every result.
_ALWAYS_USED = {
    "numpy": "numpy",
    "scipy": "scipy",
    "sklearn": "scikit-learn",
    "skimage": "scikit-image",
    "numba": "numba",
    "optuna": "optuna",
}


def is_own_module(name: str) -> bool:
    """A module that is not imported stays so. One that no import can find counts as own."""
    top = name.partition(".")[0]
    if top == "__main__" or not top.isidentifier():
        return True
    if (module := sys.modules.get(top)) is not None:
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    elif spec := importlib.util.find_spec(top):
        places = [spec.has_location and spec.origin, *(spec.submodule_search_locations or ())]
    else:
        places = []
    known = [place for place in places if isinstance(place, str)]
    return is_own_file(known[0]) if known else top not in sys.stdlib_module_names


def library_digest(modules: set[str]) -> str:
    """It changes when one of these top-level modules, or one that we use, is installed anew."""
    others = modules - {"hsi_exp", *_ALWAYS_USED, *sys.stdlib_module_names}
    return digest([_version(name) for name in _ALWAYS_USED], list(map(_installed, sorted(others))))


def library_versions(modules: set[str]) -> dict[str, str]:
    """By distribution, for those of these top-level modules that not every result uses."""
    others = sorted(modules - {"hsi_exp", *_ALWAYS_USED, *sys.stdlib_module_names})
    names = [name for module in others for name in _distributions().get(module, ())]
    return {name: metadata.version(name) for name in names}


@cache
def _version(module: str) -> str:
    """An imported module keeps running when another version is installed over it."""
    imported = getattr(sys.modules.get(module), "__version__", None)
    return imported or metadata.version(_ALWAYS_USED[module])


@cache
def _installed(module: str) -> list[str | None]:
    """A package under development changes without a new version, so its files' hashes are used."""
    found = map(metadata.distribution, _distributions().get(module, ()))
    return [distribution.read_text("RECORD") or distribution.version for distribution in found]


_distributions = cache(metadata.packages_distributions)
