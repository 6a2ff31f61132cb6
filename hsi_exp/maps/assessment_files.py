"""An assessment as JSON, as CSV and as one page."""

import base64
from collections.abc import Mapping
from dataclasses import fields
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.maps.assessment import Assessment
from hsi_exp.reporting.figures import drawing, folded, png
from hsi_exp.reporting.formats import records_as_csv
from hsi_exp.runtime.files import (
    PathLike,
    read_stamped_json,
    writable_folder,
    write_stamped_json,
    write_text,
)

_FORMAT_VERSION = 1


def free_paths(output: PathLike) -> list[Path]:
    """The three files. They may replace an earlier assessment's, and nothing else."""
    paths = [writable_folder(output) / f"assessment.{kind}" for kind in ("json", "csv", "html")]
    try:
        is_ours = "oa_se" in read_stamped_json(paths[0], _FORMAT_VERSION)
    except (OSError, ValueError, KeyError, TypeError):
        is_ours = False
    if not is_ours and (taken := [path for path in paths if path.exists()]):
        raise UserError(f"{taken[0]} is not from an earlier assessment. Choose another output.")
    return paths


def write_assessment(result: Assessment, paths: list[Path]) -> None:
    """The JSON comes first, since it marks the others as ours."""
    records, page = class_records(result), _page(result)
    content = {item.name: getattr(result, item.name) for item in fields(result)}
    content |= {name: content[name].to_numpy().tolist() for name in ("counts", "shares")}
    write_stamped_json(paths[0], _FORMAT_VERSION, content | {"classes": records})
    write_text(paths[1], records_as_csv([row | {"unit": result.unit} for row in records]))
    write_text(paths[2], page)


def class_records(result: Assessment) -> list[dict[str, Any]]:
    """With None for what could not be estimated."""
    table = result.classes.astype(object).where(result.classes.notna(), None)
    return [{str(key): value for key, value in row.items()} for row in table.to_dict("records")]


def headline(result: Assessment) -> str:
    return (
        f"Overall accuracy {100 * result.oa:.1f} % (standard error {100 * result.oa_se:.1f}; 95 % "
        f"interval {100 * result.oa_low:.1f} to {100 * result.oa_high:.1f}), from {result.points} "
        f"points, by {result.method}."
    )


def class_rows(result: Assessment, with_se: bool = False) -> list[list[str]]:
    """A heading, and each class's estimates with their intervals."""
    digits = 0 if result.unit == "pixels" or result.classes["mapped_ha"].sum() > 5000 else 2

    def cell(row: Mapping[str, Any], key: str, scale: int, places: int) -> list[str]:
        if row[key] is None:
            return ["–"] * (1 + with_se)
        value, se, low, high = (
            f"{scale * row[key + end]:,.{places}f}" for end in ("", "_se", "_low", "_high")
        )
        return [f"{value} ({low} to {high})", *[se] * with_se]

    titles = (f"Area, {result.unit}", "User's, %", "Producer's, %")
    heading = [text for title in titles for text in (title, *["SE"] * with_se)]
    return [["Class", f"Mapped, {result.unit}", *heading]] + [
        [
            row["name"],
            f"{row['mapped_ha']:,.{digits}f}",
            *cell(row, "area_ha", 1, digits),
            *cell(row, "users", 100, 1),
            *cell(row, "producers", 100, 1),
        ]
        for row in class_records(result)
    ]


def _page(result: Assessment) -> str:
    template = files("hsi_exp.maps").joinpath("assessment.html").read_text("utf-8")
    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        result=result,
        name=Path(result.map).name,
        headline=headline(result),
        rows=class_rows(result, with_se=True),
        plot=base64.b64encode(_plot(result)).decode(),
    )


def _plot(result: Assessment) -> bytes:
    table, places = result.classes, np.arange(len(result.classes))
    with drawing(9.5, 1.4 + 0.42 * len(table)) as figure:
        areas, accuracies = figure.subplots(1, 2, sharey=True)
        areas.barh(places, table["mapped_ha"], 0.6, color="#d5d9de", label="Mapped")
        for axes, key, label, scale, shift, style in (
            (areas, "area_ha", "Estimated", 1, 0, {"color": "#222222", "marker": "o"}),
            (accuracies, "users", "User's", 100, -0.14, {"color": "#0072b2", "marker": "o"}),
            (accuracies, "producers", "Producer's", 100, 0.14, {"color": "#d55e00", "marker": "s"}),
        ):
            low, high = scale * table[f"{key}_low"], scale * table[f"{key}_high"]
            axes.hlines(places + shift, low, high, style["color"])
            axes.plot(scale * table[key], places + shift, ls="", ms=4, label=label, **style)
        areas.set_yticks(places, [folded(name[:60]) for name in table["name"]])
        areas.set(xlabel=f"Area, {result.unit}", ylim=(len(table) - 0.5, -0.5))
        accuracies.set(xlabel="Accuracy, %", xlim=(-2, 102))
        for axes in (areas, accuracies):
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        return png(figure)
