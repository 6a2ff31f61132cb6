"""Features as named views: a table of rows, and the row that each pixel uses."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

SPECTRA = "spectra"


@dataclass(frozen=True, eq=False)
class View:
    """Pixel i has the features `table[index[i]]`, so pixels of one superpixel share a row.

    With `mixing`, pixel i is instead the weighted sum `mixing[index[i]]` of the table's rows,
    which a kernel takes in its own feature space.
    """

    table: np.ndarray
    index: np.ndarray
    mixing: sparse.csr_matrix | None = None

    @classmethod
    def per_pixel(cls, table: np.ndarray) -> "View":
        return cls(table, np.arange(len(table)))

    def __getstate__(self) -> dict[str, Any]:
        """Plain arrays: a sparse matrix from a file would not have its indices checked."""
        entries = None if self.mixing is None else self.mixing.tocoo()
        parts = None if entries is None else (entries.data, (entries.row, entries.col))
        return {"table": self.table, "index": self.index, "mixing": parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (parts := state["mixing"]) is not None:
            shape = (parts[1][0].max() + 1, len(state["table"]))
            state = state | {"mixing": sparse.csr_matrix(parts, shape)}
        vars(self).update(state)

    def rows(self) -> np.ndarray:
        if self.mixing is None:
            return self.table[self.index]
        return np.asarray(self.mixing[self.index] @ self.table)

    def compact(self) -> "View":
        """The same view without the rows that no pixel uses."""
        used, index = np.unique(self.index, return_inverse=True)
        if self.mixing is None:
            return View(self.table if len(used) == len(self.table) else self.table[used], index)
        mixing = self.mixing[used]
        columns = np.unique(mixing.indices)
        return View(self.table[columns], index, mixing[:, columns])


@dataclass(frozen=True, eq=False)
class Views:
    """The views of n pixels: their own spectra, and any spatial views."""

    named: dict[str, View]

    def __len__(self) -> int:
        return len(next(iter(self.named.values())).index)

    def __getitem__(self, pixels: np.ndarray | slice) -> "Views":
        return Views({name: replace(v, index=v.index[pixels]) for name, v in self.named.items()})

    @property
    def spatial(self) -> list[str]:
        return [name for name in self.named if name != SPECTRA]

    def compact(self) -> "Views":
        return Views({name: view.compact() for name, view in self.named.items()})

    def matrix(self) -> np.ndarray:
        """What a plain classifier gets: the spatial views side by side, else the spectra."""
        columns = [self.named[name].rows() for name in self.spatial or [SPECTRA]]
        return columns[0] if len(columns) == 1 else np.hstack(columns)
