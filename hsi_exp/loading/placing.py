"""Labels and masks onto the image's grid, whatever their own grid, CRS or form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsi_exp.data.georeference import Georeference, checked_crs, same_place
from hsi_exp.data.scene import Frame
from hsi_exp.errors import UserError
from hsi_exp.loading.formats.arrays import Container
from hsi_exp.loading.formats.classes import Classes
from hsi_exp.loading.formats.detect import Opened
from hsi_exp.loading.formats.options import ReadOptions
from hsi_exp.loading.formats.raster import Raster, reading
from hsi_exp.loading.formats.shapes import Shapes
from hsi_exp.loading.formats.tables import TextTable
from hsi_exp.loading.formats.vectors import VectorFile, table_points
from hsi_exp.loading.labels import LabelMap, Unlabelled, read_label_map, renumbered
from hsi_exp.loading.regrid import majority, overlap
from hsi_exp.runtime.limits import MAX_CLASSES

Labels = Raster | Shapes


@dataclass(frozen=True)
class LabelReader:
    """How to read the labels, or one of the masks. The settings are the keys that a user sets."""

    options: ReadOptions
    unlabelled: Callable[[Raster], Unlabelled] = lambda raster: None
    key_setting: str = "dataset.labels_key"
    property_setting: str = "dataset.class_property"
    #: The names of a file's arrays that are taken before others.
    usual_names: tuple[str, ...] = ()
    #: Whether vectors may have no class, and only mark their pixels.
    is_mask: bool = False
    #: Whether the values are any number of groups. Each polygon is then one of its own.
    holds_groups: bool = False

    def resolve(self, source: Opened, shape: tuple[int, ...]) -> Labels:
        """The array, layer or table in a file."""
        options = self.options
        if isinstance(source, Container):
            return source.map(options.labels_key, self.key_setting, [shape[:2]], self.usual_names)
        if isinstance(source, VectorFile):
            # A mask has one key, which names a layer or else an attribute.
            is_layer = not self.is_mask or options.labels_key in source.layers()
            layer = options.labels_key if is_layer else None
            source = source.read(layer, self.key_setting, options.encoding)
        if isinstance(source, TextTable):
            with reading(source.path):
                cells = source.cells(options.encoding, options.labels_key)
                source = table_points(cells, options.decimal) or source.as_map(cells)
        if options.labels_crs is not None and isinstance(source, Shapes):
            crs = checked_crs(options.labels_crs, "dataset.labels_crs")
            source = replace(source, crs=crs, notes=[])
        return source

    def place(self, pairs: Sequence[tuple[Labels, Frame]], shape: tuple[int, ...]) -> LabelMap:
        """One map of this shape, from labels that are each meant for a frame in it."""
        whole, used = None, set()
        names: set[str] = set()
        for labels, frame in pairs:
            own = self._on_frame(labels, frame, names)
            if own is None:
                continue
            used.add(labels)
            if whole is None:
                whole = LabelMap(np.full(shape[:2], own.unlabelled), own.unlabelled)
            if conflicts := whole.take(renumbered(own, whole, labels.path.name), frame.window):
                raise UserError(
                    f"{labels.path} and the labels before it disagree on {conflicts:,} pixels."
                )
        if whole is None:
            labels, frame = pairs[0]
            extent = labels.extent() if isinstance(labels, Shapes) else labels.georeference
            what = "polygon or point" if isinstance(labels, Shapes) else "pixel"
            raise UserError(
                f"No {what} of {labels.path} covers a pixel of the image. Labels: {extent}. "
                f"Image: {frame.georeference}."
            )
        if unused := dict.fromkeys(labels.path.name for labels, _ in pairs if labels not in used):
            whole.notes.append(f"Outside the image, and left out: {', '.join(unused)}.")
        absent = names - {whole.names.get(i, str(i)) for i in whole.class_ids}
        if absent and not self.holds_groups:
            whole.notes.append(f"No pixel lies in the features of {', '.join(sorted(absent))}.")
        if whole.numbered_here and len(pairs) > 1:
            ordered = sorted(whole.names, key=whole.names.__getitem__)
            whole = whole.with_ids({i: number for number, i in enumerate(ordered, 1)})
        return whole

    def _on_frame(self, labels: Labels, frame: Frame, names: set[str]) -> LabelMap | None:
        """None if they lie elsewhere. `names` collects the classes of vectors."""
        shape, grid = frame.shape, frame.georeference
        if isinstance(labels, Shapes):
            labels.require_grid(grid)
            if self.holds_groups:
                classes = Classes(np.arange(len(labels.geometries), dtype=float))
            else:
                classes = labels.classes(
                    self._attribute(labels), self.property_setting, self.is_mask
                )
            names.update(
                classes.names.get(int(i), f"{i:g}")
                for i in np.unique(classes.ids)
                if np.isfinite(i)
            )
            with reading(labels.path):
                drawn = labels.draw(classes, shape, grid)
            found = self._read(drawn)
            return found if found.marked.any() else None
        own = labels.georeference
        if own and grid and not (labels.shape[:2] == shape and same_place(own, grid, shape)):
            return self._regridded(labels, own, grid, shape)
        if labels.shape[:2] != shape:
            flipped = " It looks transposed." if labels.shape[1::-1] == shape else ""
            raise UserError(
                f"{labels.path} is {labels.shape[0]} x {labels.shape[1]}, and the image is "
                f"{shape[0]} x {shape[1]}.{flipped} They need one grid, or both a CRS."
            )
        found = self._read(labels)
        if grid and not own and not labels.in_memory:
            found.notes.append(f"{labels.path.name} has no CRS or grid: took it as aligned.")
        return found

    def _read(self, raster: Raster) -> LabelMap:
        most = math.inf if self.holds_groups else MAX_CLASSES
        return read_label_map(raster, self.unlabelled(raster), most)

    def _attribute(self, shapes: Shapes) -> str | None:
        options = self.options
        if not self.is_mask:
            return options.class_property or (
                str(options.label_column) if options.label_column else None
            )
        if options.labels_key not in (None, shapes.layer):
            return options.labels_key
        return options.class_property if options.class_property in shapes.attributes else None

    def _regridded(
        self, labels: Raster, own: Georeference, grid: Georeference, shape: tuple[int, int]
    ) -> LabelMap | None:
        if (needed := overlap(grid, shape, own, labels.shape)) is None:
            return None
        labels = labels.cropped(*needed)
        found = self._read(labels)
        near = own.window(needed[0].start, needed[1].start)
        found.ids = majority(found.ids, near, grid, shape, found.unlabelled)
        found.notes.append(
            f"Put {labels.path.name} ({own}) on the image's grid: a pixel has the class that "
            "covers more than half of it, else none."
        )
        if not (own.crs and grid.crs):
            found.notes.append("The labels or the image name no CRS: took it to be the same.")
        return found


def is_located(labels: Labels) -> bool:
    return labels.pixel_shape is None if isinstance(labels, Shapes) else bool(labels.georeference)
