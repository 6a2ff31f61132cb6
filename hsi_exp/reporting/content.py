"""A study as a list of headings, tables and pictures, ready for any output format."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from PIL import Image

from hsi_exp.config.entries import Entry, Part, Study
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.metrics import HEADLINE
from hsi_exp.reporting import fairness, plots, printed, searches, significance, tables
from hsi_exp.reporting.booktabs import Table
from hsi_exp.reporting.colors import paint
from hsi_exp.reporting.scenes import Standings
from hsi_exp.tuning.space import is_numeric

Value = TypeVar("Value")

OVERLAP_NOTE = (
    "Mean ± standard deviation over the repeats. Unseen fields is the share of test pixels in "
    "fields without a training pixel, and overlap the share whose window or superpixel holds one "
    "(a dash if the features' radius is unknown). "
    "Seconds cover tuning, training and the labelled pixels, and not the rest of the map."
)
PAIRED_NOTE = (
    "Paired t-tests over repeats on the same pixels. They speak of other draws from this scene, "
    "not of other scenes. Holm's correction covers the whole table; the intervals are uncorrected."
)
FIXED_SPLIT_NOTE = (
    "There is no t-test or interval: every repeat has the same pixels, so repeats cannot show how "
    "much a difference owes to the choice of pixels."
)
SCENES_NOTE = (
    "Behind is the distance in points below the best method on a scene. Only methods that ran on "
    "every scene are listed."
)
SPLITS_NOTE = "Each column has other pixels. Compare methods within a column."
SWEEP_NOTE = (
    "This is test accuracy. It shows how sensitive a method is, and chose no parameter: a value "
    "picked from it would be reported too high."
)
SEARCH_NOTE = (
    "The validation score of each point of the search, as a mean over the repeats. It uses no test "
    "pixel. A star marks the best point."
)
STAGES_NOTE = (
    "Testing includes the test pixels' kernels, which the paper counts under kernels. Published "
    "times are from the authors' machine."
)
RELIABILITY_NOTE = (
    "The test pixels of all repeats, in ten bins of probability. Below the diagonal, a method is "
    "too sure of itself. The expected calibration error is in points, as a mean over the repeats."
)
IMPORTANCE_NOTE = "Optuna's PED-ANOVA: each parameter's share in what sets the best trials apart."
_LABEL_MAPS = {"labels": "Ground truth", "train": "Training set", "test": "Test set"}
_MOST_CLASSES_DRAWN = 40


@dataclass
class Element:
    """`kind` is heading, subheading, text, table, figures, maps or confusions."""

    kind: str
    title: str
    note: str = ""
    rows: list[list[str]] = field(default_factory=list)
    #: By caption: a figure's Picture, a map's PNG bytes, or a confusion matrix in percent.
    items: dict[str, Any] = field(default_factory=dict)
    legend: list[tuple[str, list[int]]] = field(default_factory=list)
    #: For a caption that holds a score: the name alone, which stays the same from run to run.
    names: dict[str, str] = field(default_factory=dict)
    #: A detail is folded in the page and left out of the terminal.
    detail: bool = False
    #: How a manuscript prints a table, where that is more than its plain rows.
    printed: Table | None = None


def report_elements(study: Study, cells: dict[str, Cell]) -> Iterator[Element]:
    for part in study.parts:
        if part.title or part.description:
            yield Element("heading", part.title, part.description)
        for entry in part.entries:
            entry.cell = cells[entry.key].with_seeds(entry.seeds)
        entries = [entry for entry in part.entries if entry.cell.finished]
        if not entries:
            yield Element("text", "", "No run of this part has finished.")
        datasets = _grouped(entries, lambda entry: entry.dataset)
        swept = {
            name: [key for key in own[0].point if _is_swept(key, own)]
            for name, own in datasets.items()
        }
        for entry in entries:
            entry.name = _name(entry, datasets[entry.dataset], swept[entry.dataset])
        for dataset, own in datasets.items():
            if len(rows := fairness.mismatch_rows(own, swept[dataset])) > 1:
                title = f"Not on the same pixels: {dataset}"
                yield Element("table", title, fairness.NOTE, rows)
        if not any(swept.values()):
            yield from _across_scenes(entries)
        yield from _paper_figures(part, datasets)
        for dataset, own in datasets.items():
            yield from (
                _sweep(dataset, own, swept[dataset], part.figure)
                if swept[dataset]
                else _comparison(dataset, own, part)
            )


def _grouped(items: list[Value], key: Callable[[Value], str]) -> dict[str, list[Value]]:
    groups: dict[str, list[Value]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _is_swept(key: str, entries: list[Entry]) -> bool:
    return key not in ("seed", "repeats") and is_numeric([e.point.get(key) for e in entries])


def _name(entry: Entry, peers: list[Entry], swept: list[str]) -> str:
    title = entry.cell.title
    if len({peer.method for peer in peers if peer.cell.title == title}) > 1:
        title = entry.method  # The study's own names for variants of one method.
    names = attrgetter("split", "method", "setting", "point", "cell.split")
    if len({peer.key for peer in peers if names(peer) == names(entry)}) > 1:
        title += f" [{entry.key[:6]}]"  # Stored runs that differ in something without a name.
    named = [f"{k}={v}" for k, v in entry.point.items() if k not in (*swept, "method", "dataset")]
    return ", ".join(filter(None, (title, entry.setting, *named)))


def _across_scenes(entries: list[Entry]) -> Iterator[Element]:
    caveats = {f"{e.dataset}: {e.cell.tags['caveat']}" for e in entries if "caveat" in e.cell.tags}
    for split, runs in _grouped(entries, fairness.protocol_of).items():
        own = fairness.most_alike(runs)
        if standings := Standings.of(own):
            ranked = _grouped([e for e in own if e.name in standings.methods], lambda e: e.dataset)
            fair = all(map(fairness.same_pixels, ranked.values()))
            title = _marked(f"Across the scenes: {split}", fair)
            note = " ".join([SCENES_NOTE, *sorted(caveats)])
            rows = standings.rows()
            table = printed.accuracies(rows, fair, lowest_last=3)
            yield Element("table", title, note, rows, printed=table)
            yield Element("figures", title, items={"": standings.figure()})
            note, rows = significance.friedman_table(standings, fair)
            title = _marked(f"Friedman's test: {split}", fair)
            table = printed.ranks(rows, fair, len(standings.methods))
            yield Element("table", title, note, rows, printed=table)


def _marked(title: str, same_pixels: bool) -> str:
    """A table may be copied without the warning above it, so its title warns too."""
    return title if same_pixels else f"{title} (on different pixels)"


def _paper_figures(part: Part, datasets: dict[str, list[Entry]]) -> Iterator[Element]:
    for dataset, own in datasets.items():
        if part.figure == "search" and (tuned := [e for e in own if e.cell.finished[0].tuned]):
            note = SEARCH_NOTE + searches.dropped_note(tuned)
            yield Element("figures", dataset, note, items={"": searches.grid_figure(tuned)})
        if part.figure == "spectra":
            picture = plots.spectra_figure(part.spectra[dataset])
            yield Element("figures", dataset, items={"": picture})
        if part.figure == "stages":
            yield Element("table", f"Stages: {dataset}", STAGES_NOTE, tables.stage_rows(own))
    entries = [entry for own in datasets.values() for entry in own if entry.point]
    if part.figure == "by_method" and entries:
        pictures = {
            name: plots.sweep_figure(_grouped(own, attrgetter("dataset")), list(own[0].point))
            for name, own in _grouped(entries, attrgetter("name")).items()
        }
        yield Element("figures", "", SWEEP_NOTE, items=pictures)


def _sweep(
    dataset: str, entries: list[Entry], keys: list[str], figure: str | None
) -> Iterator[Element]:
    several = len({e.split for e in entries}) > 1
    series = _grouped(entries, lambda e: f"{e.name}, {e.split}" if several else e.name)
    splits = {e.cell.split for e in entries}
    title = f"{dataset}, {splits.pop()}" if len(splits) == 1 else dataset
    if figure != "by_method":
        scores = HEADLINE if figure == "all_scores" else ("oa",)
        picture = plots.sweep_figure(series, keys, scores)
        yield Element("figures", title, SWEEP_NOTE, items={"": picture})
    if all(result.tuning_score is not None for e in entries for result in e.cell.finished):
        picture = plots.sweep_figure(series, keys, ("tuning_score",))
        note = "This is the score of held-out training pixels, which may choose a value."
        yield Element("figures", f"Validation: {title}", note, items={"": picture})
    points = {
        ", ".join([name, *(f"{key}={e.point[key]}" for key in keys)]): e
        for name, group in series.items()
        for e in group
    }
    rows = tables.overview_rows({name: entry.cell for name, entry in points.items()})
    rows, fair = tables.with_quoted_rows(rows, list(points.values())), fairness.same_pixels(entries)
    title = _marked(f"Test accuracy at each point: {title}", fair)
    table = printed.scores(rows, fair)
    yield Element("table", title, SWEEP_NOTE, rows, detail=len(rows) > 25, printed=table)


def _comparison(dataset: str, entries: list[Entry], part: Part) -> Iterator[Element]:
    alike = _grouped(entries, lambda e: str(e.cell.pixels)).values()
    groups = {_pixels_title(group[0], entries): group for group in alike}
    if len(groups) > 1:
        fair = all(map(fairness.same_pixels, groups.values()))
        title, rows = f"{dataset}: the splits side by side", tables.side_by_side_rows(groups)
        table = printed.accuracies(rows, fair)
        yield Element("table", _marked(title, fair), SPLITS_NOTE, rows, printed=table)
    for split, group in groups.items():
        yield from _group(f"{dataset}, {split}", group)
    title = dataset if len(groups) > 1 else f"{dataset}, {next(iter(groups))}"
    if len(paired := tables.paired_rows(groups, part.baseline)) > 1:
        note = PAIRED_NOTE
        if all("fixed_split" in entry.cell.tags for entry in entries):
            note, paired = FIXED_SPLIT_NOTE, [row[:2] for row in paired]
        yield Element(
            "table", f"Paired differences: {title}", note, paired, detail=not part.baseline
        )
    note, rows = significance.mcnemar_table(groups, part.baseline)
    if len(rows) > 1:
        yield Element("table", f"McNemar's test: {title}", note, rows, detail=not part.baseline)


def _pixels_title(own: Entry, peers: list[Entry]) -> str:
    """The split, and what else sets these pixels apart from others with the same split."""
    split = own.cell.split
    rivals = [peer.cell.pixels for peer in peers if peer.cell.split == split]
    differing = [
        f"{k}={v}" for k, v in own.cell.pixels.items() if any(r.get(k) != v for r in rivals)
    ]
    return ", ".join([split, *differing])


def _group(title: str, group: list[Entry]) -> Iterator[Element]:
    first = group[0].cell
    train, test = zip(*((r.n_train, r.n_test) for r in first.finished), strict=True)
    sizes = f"{_span(train)} training and {_span(test)} test pixels."
    fair = fairness.same_pixels(group)
    title = _marked(title, fair)
    yield Element("subheading", title, f"{sizes} {first.tags.get('caveat', '')}".strip())
    rows = tables.summary_rows(group)
    yield Element("table", title, OVERLAP_NOTE, rows, printed=printed.scores(rows, fair))
    yield from _maps(group)
    timed = any("seconds" in own for e in group for own in (e.published or {}, *e.quoted.values()))
    note = "Published times are from the authors' machines, and without tuning." if timed else ""
    rows = tables.class_rows(group)
    table = printed.classes(rows, group, fair)
    yield Element("table", f"Accuracy by class: {title}", note, rows, detail=True, printed=table)
    for entry in group:
        rows = tables.class_score_rows(entry.cell)
        yield Element("table", f"Classes of {entry.name}: {title}", rows=rows, detail=True)
    if len(weights := tables.weight_rows(group)) > 1:
        yield Element("table", f"Mean weights: {title}", rows=weights, detail=True)
    if len(parameters := tables.parameter_rows(group)) > 1:
        yield Element("table", f"Tuned parameters: {title}", rows=parameters, detail=True)
    if len(importances := searches.importance_rows(group)) > 1:
        name = f"Parameter importances: {title}"
        yield Element("table", name, IMPORTANCE_NOTE, importances, detail=True)
    yield from _detail_pictures(group)
    binned = {e.name: own for e in group if (own := [r for r in e.cell.finished if r.reliability])}
    if binned:
        items = {"": plots.reliability_figure(binned)}
        yield Element("figures", "Reliability", RELIABILITY_NOTE, items=items, detail=True)
    notes = [*first.notes]
    notes += (f"Seed {r.seed}: {note}" for e in group for r in e.cell.finished for note in r.notes)
    if notes:
        yield Element(
            "text", "Notes on the data and the splits", "\n".join(dict.fromkeys(notes)), detail=True
        )


def _span(counts: tuple[int, ...]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def _maps(group: list[Entry]) -> Iterator[Element]:
    cell = group[0].cell
    legend = list(zip(cell.class_names, cell.class_colors, strict=True))
    if mapped := [entry for entry in group if entry.cell.preview]:
        scene = mapped[0].cell.preview
        scored = {f"{e.name}: {e.cell.finished[0].scores['oa']:.2%}": e for e in mapped}
        layers = {title: scene[name] for name, title in _LABEL_MAPS.items() if name in scene}
        layers |= {caption: e.cell.preview["predicted"] for caption, e in scored.items()}
        pictures = {"False colour": scene["false_colour"]}
        pictures |= {k: paint(v, cell.class_ids, cell.class_colors) for k, v in layers.items()}
        items = {caption: _as_png(picture) for caption, picture in pictures.items()}
        names = {caption: entry.name for caption, entry in scored.items()}
        note = "The first repeat, with its OA."
        yield Element("maps", "Maps", note, items=items, legend=legend, names=names)


def _detail_pictures(group: list[Entry]) -> Iterator[Element]:
    legend = list(zip(group[0].cell.class_names, group[0].cell.class_colors, strict=True))
    if len(legend) <= _MOST_CLASSES_DRAWN:
        matrices = {
            e.name: (100 * e.cell.confusion / e.cell.confusion.sum(axis=1, keepdims=True).clip(1))
            for e in group
        }
        note = "Rows are true classes, in percent, over all repeats."
        yield Element(
            "confusions", "Confusion matrices", note, items=matrices, legend=legend, detail=True
        )
    if tunings := {e.name: figure for e in group if (figure := searches.tuning_figure(e.cell))}:
        note = "A line for each repeat: its best validation score at each value. Stars were chosen."
        note += searches.dropped_note(group)
        yield Element("figures", "Tuning", note, items=tunings, detail=True)


def _as_png(picture: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "PNG")
    return buffer.getvalue()
