"""Where the images of a scene lie, and which of their pixels show the same ground."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsi_exp.data.georeference import Georeference

#: Further than any two pixels of one image.
_APART = 10**8


@dataclass(frozen=True)
class Frame:
    """Where one of several images lies in a scene, and on the ground."""

    name: str
    top: int
    left: int
    shape: tuple[int, int]
    georeference: Georeference | None
    #: False for an array, whose name is only our count.
    is_file: bool = True

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.shape[0]), slice(
            self.left, self.left + self.shape[1]
        )


def on_the_ground(frames: Sequence[Frame], places: np.ndarray) -> np.ndarray:
    """The (row, column, site) of each (row, column). It is equal for pixels of the same ground.

    Images that overlap or touch make a site, and are counted on the coarsest of their grids.
    """
    ground = np.column_stack([places, np.zeros(len(places), int)])
    located = [(frame, frame.georeference) for frame in frames if frame.georeference]
    by_row = np.argsort(places[:, 0], kind="stable")
    rows = places[by_row, 0]
    for number, site in enumerate(_sites([(f.shape, grid) for f, grid in located]), 1):
        members = [located[n] for n in site]
        first = members[0][1]
        home, common = max(members, key=lambda own: pixel_area(own[1], own[0].shape, first))
        for frame, grid in members:
            own = by_row[slice(*np.searchsorted(rows, [frame.top, frame.top + frame.shape[0]]))]
            own = own[(places[own, 1] >= frame.left) & (places[own, 1] < frame.window[1].stop)]
            if len(own):
                centres = places[own, ::-1] - (frame.left, frame.top) + 0.5
                points = centres @ grid.matrix[:2, :2].T + grid.matrix[:2, 2]
                moved = np.nan_to_num(common.pixels_of(points, grid.crs))[:, ::-1]
                ground[own, :2] = np.floor(moved + 1e-6) + np.array([home.top, home.left])
                ground[own, 2] = number * _APART
    return ground


def pixel_area(grid: Georeference, shape: tuple[int, ...], other: Georeference) -> float:
    """The area of an image's middle pixel, in pixels of the other grid; 1 if that is unknown."""
    middle = grid.window(shape[0] // 2, shape[1] // 2).matrix
    corners = other.pixels_of((middle @ [[0, 1, 0], [0, 0, 1], [1, 1, 1]])[:2].T, grid.crs)
    (a, b), (c, d) = corners[1:] - corners[0]
    return float(np.nan_to_num(abs(a * d - b * c), nan=1).round(6))


def merged(groups: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Groups that have a row of `keys` in common become one, with the least of their numbers."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    _, first, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    links = (groups, groups[first][index.ravel()])
    graph = coo_array((np.ones(len(groups), bool), links), shape=(groups.max() + 1,) * 2)
    component = connected_components(graph, directed=False)[1]
    return np.asarray(np.unique(component, return_index=True)[1][component][groups])


def _sites(images: Sequence[tuple[tuple[int, int], Georeference]]) -> list[np.ndarray]:
    """The numbers of the images in each set of several whose boxes touch."""
    from scipy.sparse.csgraph import connected_components

    touching = np.zeros((len(images), len(images)), bool)
    for crs, common in {grid.crs: grid for _, grid in images}.items():
        outlines = np.array([grid.outline_on(shape, common) for shape, grid in images])
        low, high = np.fmin.reduce(outlines, axis=1) - 1, np.fmax.reduce(outlines, axis=1) + 1
        for number in (n for n, (_, grid) in enumerate(images) if grid.crs == crs):
            touching[number] = ((low[number] <= high) & (high[number] >= low)).all(axis=1)
    # A projection folds far ground onto its own, so each image must find the other beside it.
    count, site_of = connected_components(touching & touching.T)
    return [site for n in range(count) if len(site := np.flatnonzero(site_of == n)) > 1]
