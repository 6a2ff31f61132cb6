"""Names that a release offered, and that have moved since. Each still works, with a warning."""

import sys
import warnings
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

#: The present name by the old one, both without "hsi_exp.". No old module exists as a file.
MOVED = {
    "classifiers.presets.make_classifier": "make_classifier",
    "commands.cluster.DaskWorkers": "studies.cluster.DaskWorkers",
    "commands.workers.LocalWorkers": "studies.workers.LocalWorkers",
    "data.blocks.BlockSplit": "splits.BlockSplit",
    "data.catalog.public_scene": "datasets.public_scene",
    "data.fields.AllSplit": "splits.AllSplit",
    "data.fields.FieldSplit": "splits.FieldSplit",
    "data.image_split.ImageSplit": "splits.ImageSplit",
    "data.indian_pines.indian_pines": "datasets.indian_pines.indian_pines",
    "data.load.load_scene": "loading.read_scene",
    "data.load.read_scene": "loading.read_scene",
    "data.masks.MaskSplit": "splits.MaskSplit",
    "data.prepared.jasper_ridge": "datasets.prepared.jasper_ridge",
    "data.prepared.slovenia": "datasets.prepared.slovenia",
    "data.presets.load_scene": "load_scene",
    "data.presets.make_split": "make_split",
    "data.splits.FractionSplit": "splits.FractionSplit",
    "data.splits.PerClassSplit": "splits.PerClassSplit",
    "data.splits.Split": "splits.base.Split",
    "data.splits.Splitter": "splits.Splitter",
    "data.synthetic.synthetic_scene": "datasets.synthetic_scene",
    "evaluation.model.Model": "models.storage.StepsOfFormat1",
    "evaluation.tuning_settings.Tuning": "tuning.settings.Tuning",
}
_OLD_MODULES = {f"hsi_exp.{name.rpartition('.')[0]}" for name in MOVED}


def present_name(name: str) -> str:
    """A full name as it is written today."""
    moved = MOVED.get(name.removeprefix("hsi_exp.")) if name.startswith("hsi_exp.") else None
    return name if moved is None else f"hsi_exp.{moved}"


class _OldModules:
    """Imports each old module as an empty one that forwards its names."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _OLD_MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def forward(name: str) -> Any:
            old = f"{module.__name__}.{name}"
            if (new := present_name(old)) == old:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            warnings.warn(f"{old} is now {new}.", DeprecationWarning, stacklevel=2)
            return resolve_name(new)

        paths = (f"hsi_exp.{name}".rpartition(".") for name in MOVED)
        names = [name for owner, _, name in paths if owner == module.__name__]
        vars(module).update(__getattr__=forward, __all__=names)


def forward_old_names() -> None:
    sys.meta_path.append(_OldModules())
