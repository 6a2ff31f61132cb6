"""A comparison as a list of headings, tables and pictures, ready for any output format."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from PIL import Image

from hsi_exp.evaluation.cell import CellResults
from hsi_exp.evaluation.space import is_numeric
from hsi_exp.reporting import plots, tables
from hsi_exp.reporting.colors import paint
from hsi_exp.reporting.comparison import Column, Comparison, Section, Shown

Value = TypeVar("Value")

OVERLAP_NOTE = (
    "Mean ± standard deviation over the repeats. Overlap is the share of test pixels whose window "
    "or superpixel holds a training pixel. Seconds include tuning."
)
PAIRED_NOTE = (
    "Paired t-tests over repeats on the same pixels. They speak of other draws from this scene, "
    "not of other scenes. The intervals are not corrected for the number of comparisons."
)
FIXED_SPLIT_NOTE = (
    "There is no test or interval: every repeat has the same pixels, so repeats cannot show how "
    "much a difference owes to the choice of pixels."
)
SWEEP_NOTE = (
    "This is test accuracy. It shows how sensitive a method is, and chose no parameter: a value "
    "picked from it would be reported too high."
)
_MOST_CLASSES_DRAWN = 40


@dataclass
class Block:
    """`kind` is heading, subheading, text, table, figures, maps or confusions."""

    kind: str
    title: str
    note: str = ""
    rows: list[list[str]] = field(default_factory=list)
    #: PNG bytes, or for confusions a matrix of percentages, by caption.
    items: dict[str, Any] = field(default_factory=dict)
    legend: list[tuple[str, list[int]]] = field(default_factory=list)
    #: A detail is folded in the page and left out of the terminal.
    detail: bool = False


def report_blocks(comparison: Comparison, cells: dict[str, CellResults]) -> Iterator[Block]:
    for section in comparison.sections:
        if section.title or section.description:
            yield Block("heading", section.title, section.description)
        columns = [
            column for column in section.columns if _asked(column, cells[column.key]).finished
        ]
        if not columns:
            yield Block("text", "", "No run of this part has finished.")
        for dataset, own in _grouped(columns, lambda column: column.dataset).items():
            swept = [key for key in own[0].point if _is_swept(key, own)]
            shown = [Shown(_name(c, own, cells, swept), c, _asked(c, cells[c.key])) for c in own]
            if swept:
                yield from _sweep(dataset, shown, swept)
            else:
                yield from _comparison(dataset, shown, section)


def _grouped(items: list[Value], key: Callable[[Value], str]) -> dict[str, list[Value]]:
    groups: dict[str, list[Value]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _asked(column: Column, cell: CellResults) -> CellResults:
    return replace(cell, repeats={s: r for s, r in cell.repeats.items() if s in column.seeds})


def _is_swept(key: str, columns: list[Column]) -> bool:
    return key not in ("seed", "repeats") and is_numeric([c.point.get(key) for c in columns])


def _name(
    column: Column, peers: list[Column], cells: dict[str, CellResults], swept: list[str]
) -> str:
    title = cells[column.key].info.title
    if len({c.method for c in peers if cells[c.key].info.title == title}) > 1:
        title = column.method  # The study's own names for variants of one method.
    twins = [
        c
        for c in peers
        if replace(c, key="", seeds=[], run_id=None)
        == replace(column, key="", seeds=[], run_id=None)
    ]
    if len({c.key for c in twins if cells[c.key].info.split == cells[column.key].info.split}) > 1:
        title += f" [{column.key[:6]}]"  # Stored runs that differ in something without a name.
    named = [f"{k}={v}" for k, v in column.point.items() if k not in (*swept, "method", "dataset")]
    return ", ".join(part for part in (title, column.setting, *named) if part)


def _sweep(dataset: str, shown: list[Shown], keys: list[str]) -> Iterator[Block]:
    several = len({s.column.split for s in shown}) > 1
    series = _grouped(shown, lambda s: f"{s.name}, {s.column.split}" if several else s.name)
    splits = {s.cell.info.split for s in shown}
    title = f"{dataset}, {splits.pop()}" if len(splits) == 1 else dataset
    yield Block("figures", title, SWEEP_NOTE, items={"": plots.sweep_figure(series, keys)})
    points = {
        ", ".join([name, *(f"{key}={s.column.point[key]}" for key in keys)]): s.cell
        for name, group in series.items()
        for s in group
    }
    rows = tables.overview_rows(points)
    yield Block("table", f"Test accuracy at each point: {title}", rows=rows, detail=len(rows) > 25)


def _comparison(dataset: str, shown: list[Shown], section: Section) -> Iterator[Block]:
    alike = _grouped(shown, lambda s: str(s.pixels)).values()
    groups = {_pixels_title(group[0], shown): group for group in alike}
    if len(groups) > 1:
        yield Block(
            "table", f"{dataset}: the splits side by side", rows=tables.side_by_side_rows(groups)
        )
    for split, group in groups.items():
        yield from _group(f"{dataset}, {split}", group, section.baseline)


def _pixels_title(own: Shown, peers: list[Shown]) -> str:
    """The split, and what else sets these pixels apart from others with the same split."""
    split = own.cell.info.split
    rivals = [peer.pixels for peer in peers if peer.cell.info.split == split]
    differing = [f"{k}={v}" for k, v in own.pixels.items() if any(r.get(k) != v for r in rivals)]
    return ", ".join([split, *differing])


def _group(title: str, group: list[Shown], baseline: str | None) -> Iterator[Block]:
    first = group[0].cell
    train, test = zip(*((r.n_train, r.n_test) for r in first.finished), strict=True)
    yield Block("subheading", title, f"{_span(train)} training and {_span(test)} test pixels.")
    yield Block("table", title, OVERLAP_NOTE, tables.summary_rows(group))
    if len(paired := tables.paired_rows(group, baseline)) > 1:
        note = PAIRED_NOTE
        if "fixed_split" in first.info.tags:
            note, paired = FIXED_SPLIT_NOTE, [row[:2] for row in paired]
        yield Block("table", f"Paired differences: {title}", note, paired, detail=not baseline)
    timed = any("seconds" in (s.column.published or {}) for s in group)
    note = "Published times are from the authors' machines, and without tuning." * timed
    yield Block("table", f"Accuracy by class: {title}", note, tables.class_rows(group), detail=True)
    if len(parameters := tables.parameter_rows(group)) > 1:
        yield Block("table", f"Tuned parameters: {title}", rows=parameters, detail=True)
    yield from _pictures(group)
    notes = [*first.info.notes]
    notes += (f"Seed {r.seed}: {note}" for s in group for r in s.cell.finished for note in r.notes)
    if notes:
        yield Block(
            "text", "Notes on the data and the splits", "\n".join(dict.fromkeys(notes)), detail=True
        )


def _span(counts: tuple[int, ...]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def _pictures(group: list[Shown]) -> Iterator[Block]:
    info = group[0].cell.info
    legend = list(zip(info.class_names, info.class_colors, strict=True))
    if mapped := [shown for shown in group if shown.cell.preview]:
        scene = mapped[0].cell.preview
        layers = {"Ground truth": scene["labels"]} | {
            f"{s.name}: {s.cell.finished[0].scores['oa']:.2%}": s.cell.preview["predicted"]
            for s in mapped
        }
        pictures = {"False colour": scene["false_colour"]}
        pictures |= {k: paint(v, info.class_ids, info.class_colors) for k, v in layers.items()}
        items = {caption: _as_png(picture) for caption, picture in pictures.items()}
        yield Block("maps", "Maps", "The first repeat, with its OA.", items=items, legend=legend)
    if len(legend) <= _MOST_CLASSES_DRAWN:
        matrices = {
            s.name: (100 * s.cell.confusion / s.cell.confusion.sum(axis=1, keepdims=True).clip(1))
            for s in group
        }
        note = "Rows are true classes, in percent, over all repeats."
        yield Block(
            "confusions", "Confusion matrices", note, items=matrices, legend=legend, detail=True
        )
    if searches := {s.name: figure for s in group if (figure := plots.tuning_figure(s.cell))}:
        note = "A line for each repeat: its best validation score at each value. Stars were chosen."
        yield Block("figures", "Tuning", note, items=searches, detail=True)


def _as_png(picture: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "PNG")
    return buffer.getvalue()
