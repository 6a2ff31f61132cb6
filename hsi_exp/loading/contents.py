"""What a file holds, where there is something to choose."""

from hsi_exp.loading.finding import Sources, find_files
from hsi_exp.loading.formats.arrays.container import Container
from hsi_exp.loading.formats.vectors import VectorFile
from hsi_exp.loading.opening import open_file
from hsi_exp.loading.sensors.registry import is_product
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.files import user_path

_MOST_FILES = 3


def choices_in(given: Sources) -> dict[str, list[list[str]]]:
    """Tables of arrays, layers and attributes, each with a heading, by title."""
    tables = {}
    for file in find_files(given, [], [], products=True)[:_MOST_FILES]:
        if is_product(user_path(str(file))):
            continue
        opened = open_file(file)
        if isinstance(opened, Container):
            rows = [[name, str(a.shape), str(a.dtype)] for name, a in opened.arrays.items()]
            tables[f"Arrays in {opened.path.name}"] = [["Name", "Shape", "Type"], *rows]
        if isinstance(opened, VectorFile):
            rows = []
            for layer in opened.layers():
                shapes = opened.read(layer, "")
                for name, values in (shapes.filled or {"": []}).items():
                    distinct = sorted(set(values) - {""})
                    counts = (len(shapes.geometries), len(distinct))
                    rows.append([layer, name, abridged(distinct, 8), *map(str, counts)])
            heading = ["Layer", "Attribute", "Values", "Features", "Distinct"]
            tables[f"Layers and attributes in {opened.path.name}"] = [heading, *rows]
    return {title: rows for title, rows in tables.items() if len(rows) > 2}
