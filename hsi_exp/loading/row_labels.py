"""Labels for a table of spectra from a file of their own, such as a spectral library's CSV."""

from hsi_exp.errors import UserError, unknown
from hsi_exp.loading.common.classes import read_classes
from hsi_exp.loading.common.delimited import Cells
from hsi_exp.loading.common.naming import plain, usual_label
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.formats.envi import SPECTRA_NAMES


def row_labels(spectra: Raster, cells: Cells | None, wanted: int | str | None) -> Raster:
    """From a table with a heading, or from the spectra's own names. Rows match by those names."""
    columns = dict(spectra.columns)
    notes = []
    if cells is not None:
        heading, *rows = cells.rows
        names = list(columns.get(SPECTRA_NAMES, ()))
        keyed = [{row[c]: row for row in rows} for c in range(len(heading))]
        by_name = next((k for k in keyed if len(k) == len(rows) and set(names) <= set(k)), None)
        if names and by_name and len(set(names)) == len(names):
            rows = [by_name[name] for name in names]
        elif len(rows) != spectra.shape[0]:
            raise UserError(
                f"{cells.path} has {len(rows)} rows below its heading, and {spectra.path.name} "
                f"has {spectra.shape[0]} spectra."
            )
        elif not any(list(column) == names for column in zip(*rows, strict=True)):
            notes.append(f"Took the rows of {cells.path.name} to be in the order of the spectra.")
        columns = dict(zip(heading, zip(*rows, strict=True), strict=True))
    path = spectra.path if cells is None else cells.path
    by_plain = {plain(name): name for name in columns} | {
        str(n): name for n, name in enumerate(columns, 1)
    }
    repeating = [name for name, own in columns.items() if len(set(own)) < len(own)]
    if wanted is None:
        wanted = usual_label(list(columns)) or (repeating[0] if len(repeating) == 1 else None)
    if wanted is None:
        listed = ", ".join(repeating or columns)
        raise UserError(
            f"Which column of {path} is the class? Set dataset.label_column to one of: {listed}."
        )
    if plain(wanted) not in by_plain:
        raise unknown(f"column of {path.name}", wanted, columns)
    classes = read_classes(path, columns, by_plain[plain(wanted)])
    classes.notes += [*notes, f"Took the classes from {by_plain[plain(wanted)]} in {path.name}."]
    spectra.columns |= columns
    return classes.raster(path, classes.ids[:, None])
