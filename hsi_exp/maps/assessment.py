"""A map's accuracy and the areas of its classes, from reference points."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hsi_exp.errors import UserError
from hsi_exp.loading.labels import Unlabelled
from hsi_exp.maps.class_map import ClassMap
from hsi_exp.maps.design import NO_STRATUM, Design, class_names, design_of
from hsi_exp.maps.estimators import Estimate, Strata
from hsi_exp.maps.reference import Points, class_of, read_points
from hsi_exp.runtime.files import PathLike
from hsi_exp.runtime.notes import note

_MOST_CLASSES = 300
_NAMED_IN_A_NOTE = 10
_FAULTS = {
    "empty": "with an empty reference",
    "off_map": "off the map",
    "no_data": "on the map's no-data",
    "no_stratum": "in none of the strata",
}


@dataclass(frozen=True, eq=False)
class Assessment:
    """What `assess` found. Accuracies are fractions.

    Attributes
    ----------
    oa, oa_se, oa_low, oa_high : float
        The overall accuracy, its standard error, and the ends of its 95 % interval.
    classes : pandas.DataFrame
        A row for each class: ``id``, ``name``, ``mapped_ha``, ``area_ha``, ``users`` and
        ``producers``. The last three also come with ``_se``, ``_low`` and ``_high``.
    counts, shares : pandas.DataFrame
        The error matrix in points and in shares of the area. Rows are the map's classes.
    unit : str
        "ha", or "pixels" for a map with no coordinate system. It holds for every ``_ha`` column.
    left_out, unknown : dict
        The rows that were not used, by cause, and those of each class that the map lacks.
    notes : list of str
        What limits the estimates.

    Examples
    --------
    >>> hsi_exp.assess("map.tif", "points.gpkg").classes  # doctest: +SKIP
    """

    map: str
    reference: str
    method: str
    unit: str
    points: int
    oa: float
    oa_se: float
    oa_low: float
    oa_high: float
    classes: pd.DataFrame = field(repr=False)
    counts: pd.DataFrame = field(repr=False)
    shares: pd.DataFrame = field(repr=False)
    left_out: dict[str, list[str]] = field(repr=False)
    unknown: dict[str, list[str]] = field(repr=False)
    notes: list[str] = field(repr=False)


def assess(
    map: PathLike,
    reference: pd.DataFrame | PathLike,
    *,
    strata: PathLike | None = None,
    column: str = "reference",
    crs: str | None = None,
    layer: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    unlabelled: Unlabelled = None,
    nodata: float | None = None,
    map_key: str | None = None,
) -> Assessment:
    """Estimate a map's accuracy and each class's area from a random sample of points.

    Parameters
    ----------
    map : path
        Any raster of classes.
    reference : pandas.DataFrame or path
        Points with their true classes, as ids or names: a vector file, or a table with x and y.
    strata : path, optional
        The map that the points were drawn from, if it is another. Our samples record it.
    column : str
        The column of true classes.
    crs : str, optional
        The points' coordinate system. By default it is the one they state, or else the map's.
    layer : str, optional
        The layer or sheet, if the file has several.
    decimal, encoding : str, optional
        "point" or "comma", and the text's encoding, where a file leaves them unclear.
    unlabelled, nodata : optional
        Values of both maps that are no class, and a no-data value in place of their own.
    map_key : str, optional
        The map's array, if its file has several.

    Returns
    -------
    Assessment

    Examples
    --------
    Each class covers half of this map, and every tenth point turns out to be of the other class.

    >>> import hsi_exp, numpy as np
    >>> np.save("halves.npy", np.repeat([1, 2], 5000).reshape(100, 100))
    >>> points = hsi_exp.draw_sample("halves.npy", count=200, seed=0)
    >>> points["reference"] = np.where(points.index % 10, points.stratum, 3 - points.stratum)
    >>> result = hsi_exp.assess("halves.npy", points)
    >>> print(f"{result.oa:.2f} +- {result.oa_se:.2f}")
    0.90 +- 0.02
    """
    points = read_points(reference, column, crs, layer, decimal, encoding)
    class_map = ClassMap.open(map, unlabelled, nodata, map_key)
    sampled = None if strata is None else ClassMap.open(strata, unlabelled, nodata)
    design = design_of(points, class_map, sampled)
    result = _assessed(class_map, points, design)
    for message in result.notes:
        note(message)
    return result


def _assessed(class_map: ClassMap, points: Points, design: Design) -> Assessment:
    legend = class_names(class_map)
    ids, on_map, has_class = class_map.classes_at(points.x, points.y, points.crs)
    truth = [class_of(text, legend) for text in points.references]
    filled, in_strata = np.array([c is not None for c in truth]), design.of_points != NO_STRATUM
    used = filled & has_class & in_strata
    faults = np.select(
        [~on_map, ~has_class, ~filled], ["off_map", "no_data", "empty"], "no_stratum"
    )
    labels = np.array(points.labels)
    left_out = {fault: labels[~used & (faults == fault)].tolist() for fault in _FAULTS}
    notes = [
        f"Left out {_rows(rows)} {_FAULTS[fault]}: {_some(rows)}."
        for fault, rows in left_out.items()
        if rows
    ]
    if not used.any():
        raise UserError(
            f"No row of {points.source} can be used. {' '.join(notes)} Fill in the true classes, "
            "and give crs=... if the coordinates are not in the map's system."
        )
    names = _listed_classes(class_map, points, truth, used)
    place = {key: index for index, key in enumerate(names)}
    mapped = np.array([place[int(i)] if ok else -1 for i, ok in zip(ids, used, strict=True)])
    true = np.array([place[c or 0] if ok else -1 for c, ok in zip(truth, used, strict=True)])
    unknown = {names[k]: labels[true == place[k]].tolist() for k in names if k not in legend}
    notes += [
        f"The map has no class '{name}', which is the reference of {_rows(rows)}: {_some(rows)}. "
        "These count as errors of the map. Correct them if they are slips."
        for name, rows in unknown.items()
    ]
    # Another map's strata may reach past this one. Points there measure how far, so they stay,
    # and as few of them count as of their stratum's other points were filled in.
    kept = used | (in_strata & ~has_class & _answered(design, filled, has_class))
    strata = Strata(design.of_points[kept], design.areas)
    mapped, true = mapped[kept], true[kept]
    right = (mapped == true) & used[kept]
    notes += _repeats(points, used) + _weak_strata(design, strata, right, class_map)
    counts, areas = np.zeros((len(names), len(names)), int), np.zeros((len(names), len(names)))
    cells = mapped[used[kept]], true[used[kept]]
    np.add.at(counts, cells, 1)
    np.add.at(areas, cells, strata.weights[used[kept]])
    rows = []
    for index, (key, name) in enumerate(names.items()):
        own_id = key if isinstance(key, int) else None
        only = design.ids.index(own_id) if design.ids and own_id in design.ids else None
        hits = right & (true == index)
        rows.append(
            {"id": own_id, "name": name}
            | {"mapped_ha": 0.0 if own_id is None else float(class_map.areas.get(own_id, 0))}
            | _columns("area_ha", strata.area(true == index))
            | _columns("users", strata.ratio(hits, mapped == index, only))
            | _columns("producers", strata.ratio(hits, true == index))
        )
    titles = list(names.values())
    notes += _hidden_classes(design, strata, true, rows)
    return Assessment(
        str(class_map.path),
        points.source,
        "Stehman 2014" if design.ids is None else "Olofsson et al. 2014",
        class_map.unit,
        int(used.sum()),
        *strata.ratio(right, used[kept]),
        classes=pd.DataFrame(rows).astype({"id": "Int64"}),
        counts=pd.DataFrame(counts, titles, titles),
        shares=pd.DataFrame(areas / areas.sum(), titles, titles),
        left_out=left_out,
        unknown=unknown,
        notes=[*filter(None, class_map.notes), *points.notes, *design.notes, *notes],
    )


def _answered(design: Design, filled: np.ndarray, has_class: np.ndarray) -> np.ndarray:
    """Of each stratum's points beside the map, the share that was filled in of those on it."""
    chosen = np.zeros(len(filled), bool)
    for index in range(len(design.areas)):
        own = design.of_points == index
        share = filled[own & has_class].mean() if (own & has_class).any() else 1
        beside = np.flatnonzero(own & ~has_class)
        chosen[beside[: round(share * len(beside))]] = True
    return chosen


def _listed_classes(
    class_map: ClassMap, points: Points, truth: list[int | str | None], used: np.ndarray
) -> dict[int | str, str]:
    """The names of the mapped classes, and then of those that only the reference has."""
    legend = class_names(class_map)
    names: dict[int | str, str] = {i: legend[i] for i in sorted(class_map.areas)}
    given = [(truth[row] or 0, points.references[row]) for row in np.flatnonzero(used)]
    if not any(key in legend for key, _ in given):
        known = [f"{i} ({name})" for i, name in legend.items()]
        raise UserError(
            f"No reference in {points.source} is a class of the map. It has "
            f"{_some(sorted({text for _, text in given}))}; use the map's {_some(known)}."
        )
    for key, text in given:
        names.setdefault(key, legend.get(key, str(key)) if isinstance(key, int) else text)
    if len(names) > _MOST_CLASSES:
        raise UserError(
            f"The map and the reference have {len(names)} classes; the limit is {_MOST_CLASSES}. "
            "Check that both hold classes, or merge some."
        )
    return names


def _columns(name: str, estimate: Estimate) -> dict[str, Any]:
    return dict(zip((name, f"{name}_se", f"{name}_low", f"{name}_high"), estimate, strict=True))


def _repeats(points: Points, used: np.ndarray) -> list[str]:
    places = list(zip(points.x, points.y, strict=True))
    seen = Counter(places[row] for row in np.flatnonzero(used))
    rows = [points.labels[row] for row in np.flatnonzero(used) if seen[places[row]] > 1]
    remedy = "Each counts as a point, so remove any copies"
    return [f"{_rows(rows)} share their place with another: {_some(rows)}. {remedy}."] * bool(rows)


def _weak_strata(
    design: Design, strata: Strata, right: np.ndarray, class_map: ClassMap
) -> list[str]:
    names, counts, notes = np.array(design.names), strata.counts, []
    hits = np.bincount(strata.of_points, right, len(names))
    if (empty := counts == 0).any():
        notes.append(
            f"Strata with no point: {_some(names[empty].tolist())}. The estimates leave out their "
            f"{design.areas[empty].sum() / design.areas.sum():.2%} of the area, and the intervals "
            "are widened for whatever lies there. Label points in them."
        )
    if (single := counts == 1).any():
        notes.append(
            f"Strata with one point: {_some(names[single].tolist())}. One point gives no variance, "
            "so the standard errors assume the largest possible. Label more points in them."
        )
    for what, alike in (("no error", hits == counts), ("no right point", hits == 0)):
        if (found := alike & (counts > 1)).any():
            notes.append(
                f"Strata with {what}: {_some(names[found].tolist())}. They may add nothing to the "
                "standard errors, which are then too small. Where one is 0, the interval is an "
                "exact binomial bound instead."
            )
    mapped_area = sum(class_map.areas.values())
    if design.areas.sum() < 0.999 * mapped_area:
        notes.append(
            f"The sample's strata cover only {design.areas.sum() / mapped_area:.1%} as much ground "
            "as the map. The estimates and their intervals say nothing of the rest."
        )
    return notes


def _hidden_classes(
    design: Design, strata: Strata, true: np.ndarray, rows: list[dict[str, Any]]
) -> list[str]:
    """If none of a stratum's n points is of a class, up to 3 / n of it may still be."""
    could_hide, names = design.areas * np.minimum(1, 3 / np.maximum(strata.counts, 1)), []
    for index, row in enumerate(rows):
        unseen = np.bincount(strata.of_points, true == index, len(design.areas)) == 0
        if could_hide[unseen & (strata.counts > 0)].max(initial=0) > row["area_ha_high"]:
            names.append(row["name"])
    return [
        f"Classes too rare for this sample: {_some(names)}. A large stratum could hold more of "
        "them, unseen, than their whole interval allows, so their areas and producer's accuracies "
        "are far less certain than shown."
    ] * bool(names)


def _rows(rows: list[str]) -> str:
    return f"{len(rows)} row{'s' * (len(rows) != 1)}"


def _some(items: list[str]) -> str:
    more = len(items) - _NAMED_IN_A_NOTE
    return ", ".join(items[:_NAMED_IN_A_NOTE]) + (f" and {more} more" if more > 0 else "")
