"""`dataset.groups`: the user's own word on which pixels belong together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.errors import unknown
from hsi_exp.loading.formats.delimited import MISSING
from hsi_exp.loading.formats.options import ReadOptions
from hsi_exp.loading.naming import plain
from hsi_exp.loading.opening import read_map
from hsi_exp.loading.paths import Sources
from hsi_exp.loading.placing import LabelReader


def with_groups(
    scene: Scene, groups: Sources | None, columns: Mapping[str, Sequence[str]] | None = None
) -> Scene:
    """`groups` is a raster, polygons, or the heading of one of a table's `columns`."""
    if groups is None:
        return scene
    by_name = {plain(name): cells for name, cells in (columns or {}).items()}
    if by_name and isinstance(groups, str | int) and "." not in str(groups):
        if plain(groups) not in by_name:
            raise unknown("column in dataset.groups", groups, columns or ())
        values = np.array(by_name[plain(groups)])[:, None]
        known = ~np.isin(np.char.lower(values), list(MISSING))
    else:
        reader = LabelReader(ReadOptions(), lambda raster: -1, "dataset.groups", holds_groups=True)
        found = read_map(groups, scene.frames, scene.cube.shape, scene.georeference, reader)
        values, known = found.ids, found.marked
    numbers = np.unique(values, return_inverse=True)[1].reshape(values.shape) + 1
    notes = scene.notes
    if lacking := np.count_nonzero(scene.labelled & ~known):
        notes += (
            f"dataset.groups has no value for {lacking:,} labelled pixels. "
            "Connected ones count as a field.",
        )
    return replace(scene, groups=np.where(known, numbers, 0).astype(np.int32), notes=notes)
