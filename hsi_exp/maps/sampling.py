"""A stratified random sample of a map's pixels, and the file in which it is filled in."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from hsi_exp.errors import UserError, check_integer
from hsi_exp.loading.labels import Unlabelled
from hsi_exp.maps.allocation import Accuracies, allocate, check_size
from hsi_exp.maps.class_map import ClassMap
from hsi_exp.reporting.formats import as_csv
from hsi_exp.runtime.files import PathLike, atomic, user_path, writable_folder, write_text
from hsi_exp.runtime.notes import note


def draw_sample(
    map: PathLike,
    count: int | None = None,
    *,
    seed: int = 0,
    minimum: int | None = None,
    standard_error: float | None = None,
    users_accuracy: Accuracies = None,
    output: PathLike | None = None,
    unlabelled: Unlabelled = None,
    nodata: float | None = None,
    map_key: str | None = None,
) -> pd.DataFrame:
    """Draw random points from each class of a map, to find out what is really there.

    The classes are the strata. They get points in proportion to their areas, and at least
    `minimum`. No pixel is drawn twice, and a pixel's chance grows with the ground that it covers.

    Parameters
    ----------
    map : path
        Any raster of class ids. It is read in strips.
    count : int, optional
        The number of points. Give this or `standard_error`.
    seed : int
        The same seed draws the same points from the same map.
    minimum : int, optional
        The fewest points for a class, if it has that many pixels. By default 50, or half of an
        equal share of the points if that is less, and at least 2.
    standard_error : float, optional
        The wanted standard error of the overall accuracy, such as 0.01. It sets `count` by
        equation 13 of Olofsson et al. 2014.
    users_accuracy : float, list or dict, optional
        With `standard_error`, the user's accuracy that you expect: one for all classes (0.8 by
        default), a list in the order of their ids, or a dict by id or name.
    output : path, optional
        A new ``.gpkg`` or ``.csv`` file for the points.
    unlabelled : int or list of int, optional
        Values that are no class, besides the no-data value and those named unclassified.
        With ``[]``, those named unclassified count as a class.
    nodata : float, optional
        Replaces the file's no-data value.
    map_key : str, optional
        The map's name in a file of several arrays.

    Returns
    -------
    pandas.DataFrame
        The points in random order: `id`, the pixel's centre `x` and `y`, and an empty `reference`
        to fill in with class ids or names. `stratum`, `stratum_area`, `stratum_points` and `crs`
        tell `assess` how they were drawn.

    Examples
    --------
    >>> import hsi_exp, numpy as np
    >>> np.save("two_classes.npy", np.repeat([1, 2], [9900, 100]).reshape(100, 100))
    >>> points = hsi_exp.draw_sample("two_classes.npy", count=300, seed=0)
    >>> points.stratum.value_counts().to_dict()
    {1: 250, 2: 50}
    """
    check_size(count, minimum, standard_error, users_accuracy)
    check_integer("seed", seed, 0)
    path = None if output is None else _new_file(output)
    mapped = ClassMap.open(map, unlabelled, nodata, map_key)
    for message in mapped.notes:
        note(message)
    wanted = allocate(mapped, count, minimum, standard_error, users_accuracy)
    random = np.random.default_rng(seed)
    places, strata = random.permutation(_draw(mapped, wanted, random), axis=1)
    rows, columns = np.divmod(places, mapped.shape[1])
    x, y, _ = mapped.grid.matrix @ [columns + 0.5, rows + 0.5, np.ones(len(places))]
    points = pd.DataFrame(
        {
            "id": np.arange(1, len(places) + 1),
            "x": x,
            "y": y,
            "reference": np.full(len(places), None),
            "stratum": np.array([*mapped.areas])[strata],
            "stratum_area": np.array([*mapped.areas.values()])[strata],
            "stratum_points": wanted[strata],
            "crs": _code_of(mapped.crs),
        }
    )
    points.attrs = {"names": mapped.names, "unit": mapped.unit}
    if path:
        _write(points, _new_file(path), mapped.crs)
    return points


def _draw(mapped: ClassMap, wanted: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Two rows: each drawn pixel's number in reading order, and the position of its class.

    Each pixel gets a random waiting time, at a rate that is its area. A class keeps the pixels
    that come first, so one pass is enough, and the strips' size does not change the result.
    """
    classes = np.array([*mapped.pixels])
    kept, times, latest = np.empty((2, 0), int), np.empty(0), np.full(len(classes), np.inf)
    for top, ids, has_class in mapped.strips():
        strata = np.searchsorted(classes, ids[has_class])
        areas = mapped.pixel_areas.in_rows(top, *ids.shape)[has_class]
        waits = random.standard_exponential(len(strata)) / areas
        early = waits < latest[strata]
        places = np.flatnonzero(has_class)[early] + top * ids.shape[1]
        kept, times = np.hstack([kept, [places, strata[early]]]), np.append(times, waits[early])
        order = np.lexsort((times, kept[1]))
        strata = kept[1, order]
        room = wanted[strata] - (np.arange(len(order)) - np.searchsorted(strata, strata))
        latest[strata[room == 1]] = times[order[room == 1]]
        kept, times = kept[:, order[room > 0]], times[order[room > 0]]
    return kept


def _code_of(crs: str | None) -> str:
    from rasterio.crs import CRS

    authority = CRS.from_wkt(crs).to_authority() if crs else None
    return ":".join(authority) if authority and authority[0] in ("EPSG", "ESRI", "OGC") else ""


def _new_file(output: PathLike) -> Path:
    path = user_path(output)
    if path.suffix.lower() not in (".gpkg", ".csv"):
        raise UserError(f"output must end in .gpkg or .csv, such as points.gpkg, not {path.name}.")
    if os.path.lexists(path):
        raise UserError(
            f"{path} exists, and may have been filled in. Choose another name, or delete it."
        )
    writable_folder(path.parent)
    return path


def _write(points: pd.DataFrame, path: Path, crs: str | None) -> None:
    if path.suffix.lower() == ".csv":
        write_text(path, as_csv([list(points), *points.to_numpy(object).tolist()]))
        return
    import shapely
    from pyogrio.raw import write

    with atomic(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        write(
            scratch,
            shapely.to_wkb(shapely.points(points.x, points.y)),
            [points[name].to_numpy() for name in points],
            list(points),
            layer="sample",
            driver="GPKG",
            geometry_type="Point",
            crs=crs,
            dataset_options={"VERSION": "1.2"},  # Older releases of QGIS warn of later versions.
        )
