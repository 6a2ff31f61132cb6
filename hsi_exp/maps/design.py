"""The strata that a sample was drawn from."""

from dataclasses import dataclass

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.maps.class_map import ClassMap
from hsi_exp.maps.reference import Points, class_of

NO_STRATUM = -1


@dataclass(frozen=True)
class Design:
    """`of_points` indexes `names` and `areas`. `ids` is set if the strata are the map's classes."""

    of_points: np.ndarray
    names: list[str]
    areas: np.ndarray
    ids: list[int] | None
    notes: list[str]


def class_names(class_map: ClassMap) -> dict[int, str]:
    """Of the classes that the map holds, and those that only its legend has."""
    return class_map.legend | class_map.names


def design_of(points: Points, class_map: ClassMap, strata: ClassMap | None) -> Design:
    is_ours = {"stratum", "stratum_area"} <= points.columns.keys()
    notes = _missing_rows(points) if is_ours else [_NOT_OURS]
    if strata is not None and strata.unit != class_map.unit:
        raise UserError("Only one of map and strata has a coordinate system. Give both one.")
    if strata is not None and strata.path != class_map.path:
        return _of_map(points, strata, notes, is_assessed=False)
    own = _of_map(points, class_map, notes, is_assessed=True)
    if strata is not None:
        return own
    if is_ours:
        stated = _of_columns(points, notes)
        return own if _are_same(stated, own, class_names(class_map)) else stated
    notes += _other_classes(points, own, class_names(class_map))
    return own


_NOT_OURS = (
    "These points were not drawn by hsi-exp. The estimates need a random sample, either simple or "
    "stratified by the map's classes; points chosen by hand or used in training flatter the map. "
    "If the strata were another map's classes, give that map as strata=PATH."
)


def _of_map(points: Points, source: ClassMap, notes: list[str], is_assessed: bool) -> Design:
    found, _, has_class = source.classes_at(points.x, points.y, points.crs)
    ids, names = sorted(i for i, area in source.areas.items() if area), class_names(source)
    of_points = np.where(has_class, np.searchsorted(ids, found), NO_STRATUM)
    areas = np.array([source.areas[i] for i in ids], float)
    return Design(of_points, [names[i] for i in ids], areas, ids if is_assessed else None, notes)


def _of_columns(points: Points, notes: list[str]) -> Design:
    cells, areas = np.array(points.columns["stratum"]), points.numbers("stratum_area")
    names = list(dict.fromkeys(map(str, cells[cells != ""])))
    of_points, sizes = np.full(len(cells), NO_STRATUM), []
    for index, name in enumerate(names):
        own = areas[(cells == name) & ~np.isnan(areas)]
        if not len(own) or not 0 < own.min() < np.inf or not np.allclose(own, own[0], rtol=1e-3):
            raise UserError(
                f"The rows of stratum {name} in {points.source} do not share one stratum_area "
                "above 0. Restore the column, or give the sampled map as strata=PATH."
            )
        of_points[cells == name] = index
        sizes.append(own[0])
    return Design(of_points, names, np.array(sizes), None, notes)


def _are_same(stated: Design, own: Design, names: dict[int, str]) -> bool:
    """Whether the sample was drawn from this map. A spreadsheet may have rounded the areas."""
    ids, classes = own.ids or [], [class_of(name, names) for name in stated.names]
    if not classes or not set(classes) <= set(ids) or NO_STRATUM in stated.of_points:
        return False
    places = np.array([ids.index(int(i or 0)) for i in classes])
    on_map = own.of_points != NO_STRATUM
    return np.allclose(stated.areas, own.areas[places], rtol=1e-4, atol=0.006) and np.array_equal(
        places[stated.of_points][on_map], own.of_points[on_map]
    )


def _missing_rows(points: Points) -> list[str]:
    if "stratum_points" not in points.columns:
        return []
    cells, drawn = points.columns["stratum"], points.numbers("stratum_points")
    changed = [
        f"stratum {name} has {cells.count(name)} rows of the {count:.0f} drawn"
        for name, count in dict(zip(cells, drawn, strict=True)).items()
        if name and np.isfinite(count) and cells.count(name) != count
    ]
    warning = "Rows were removed or added, which biases the estimates unless it was at random"
    return [f"{warning}: {'; '.join(changed)}."] if changed else []


def _other_classes(points: Points, own: Design, names: dict[int, str]) -> list[str]:
    """A note if a column of mapped classes shows that the points belong to another map."""
    for column in sorted(points.columns.keys() & {"map", "stratum"}):
        pairs = zip(points.columns[column], own.of_points, strict=True)
        ids = own.ids or []
        if count := sum(s != NO_STRATUM and class_of(c, names) != ids[s] for c, s in pairs):
            return [
                f"The column {column} differs from the map at {count} points. If they were drawn "
                "from another map, these estimates are wrong: give that map as strata=PATH."
            ]
    return []
