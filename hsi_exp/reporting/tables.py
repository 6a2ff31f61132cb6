"""Results as rows of text."""

import itertools
import math
import statistics
from typing import Any

from hsi_exp.config.entries import Entry
from hsi_exp.evaluation.cell import Cell, measures
from hsi_exp.evaluation.metrics import HEADLINE
from hsi_exp.evaluation.statistics import holm, paired_difference

_RESULTS_VERSION = 1
#: Ends the name of a row or column that holds a paper's figures, and nothing measured here.
PUBLISHED = " (published)"
_PUBLISHED_COLUMNS = {"oa": "Published OA %", "aa": "Published AA %", "kappa": "Published kappa"}


def percent(score: tuple[float, float], repeats: int = 2, digits: int = 2) -> str:
    return plus_minus((100 * score[0], 100 * score[1]), repeats, digits)


def plus_minus(score: tuple[float, float], repeats: int, digits: int) -> str:
    """One repeat has no spread to show."""
    mean, sd = score
    if math.isnan(mean):
        return "–"
    return f"{mean:.{digits}f} ± {sd:.{digits}f}" if repeats > 1 else f"{mean:.{digits}f}"


def headline_texts(cell: Cell) -> dict[str, str]:
    count = len(cell.finished)
    return {
        "OA %": percent(cell.score("oa"), count),
        "AA %": percent(cell.score("aa"), count) + _classes_covered(cell),
        "Kappa": plus_minus(cell.score("kappa"), count, 4),
        "Macro F1 %": percent(cell.score("macro_f1"), 1),
        "Unseen fields %": percent(cell.score("unseen_share"), 1, 1),
        "OA there %": percent(cell.score("unseen_oa"), 1),
        "Overlap %": _overlap(cell),
        "Seconds": plus_minus(cell.score("seconds"), count, 1),
        "Repeats": str(count),
    }


def _overlap(cell: Cell) -> str:
    """A mean of the known repeats alone would leave out those with the widest windows."""
    if any(result.train_overlap is None for result in cell.finished):
        return "–"
    return percent(cell.score("train_overlap"), 1, 0)


def _classes_covered(cell: Cell) -> str:
    counts = sorted({result.tested_classes for result in cell.finished})
    if counts == [len(cell.class_ids)]:
        return ""
    return (
        f" ({'–'.join(map(str, sorted({counts[0], counts[-1]})))} of {len(cell.class_ids)} classes)"
    )


def overview_rows(cells: dict[str, Cell]) -> list[list[str]]:
    """A row for each method: mean ± sd over its repeats."""
    texts = {name: headline_texts(cell) for name, cell in cells.items()}
    headings = next(iter(texts.values()))
    return [["Method", *headings], *([name, *row.values()] for name, row in texts.items())]


def _signed(value: float, digits: int = 2) -> str:
    return "–" if math.isnan(value) else f"{round(value, digits) + 0:+.{digits}f}"


def summary_rows(group: list[Entry]) -> list[list[str]]:
    """A row for each method, with the published OA beside it where there is one."""
    rows = overview_rows({entry.name: entry.cell for entry in group})
    if any(entry.published for entry in group):
        rows[0] += ["Published OA %", "Difference"]
        for row, entry in zip(rows[1:], group, strict=True):
            row += _published(entry, "oa")
    if any("split_unknown" in (entry.published or {}) for entry in group):
        rows[0][-1:] = ["Published AA %", "Published kappa"]
        for row, entry in zip(rows[1:], group, strict=True):
            row[-1:] = [_published(entry, metric)[0] for metric in ("aa", "kappa")]
    return with_quoted_rows(rows, group)


def with_quoted_rows(rows: list[list[str]], entries: list[Entry]) -> list[list[str]]:
    """`rows`, which has one for each entry, and a row for each method that is only published."""
    quoted = _quoted(entries)
    for metric, title in _PUBLISHED_COLUMNS.items():
        if title not in rows[0] and any(metric in figures for figures in quoted.values()):
            column = [title, *(_published(entry, metric)[0] for entry in entries)]
            rows = [[*row, text] for row, text in zip(rows, column, strict=True)]
    for name, figures in quoted.items():
        texts = {title: _figure(figures, metric) for metric, title in _PUBLISHED_COLUMNS.items()}
        rows = [*rows, [name, *(texts.get(title, "") for title in rows[0][1:])]]
    return rows


def _quoted(entries: list[Entry]) -> dict[str, dict[str, Any]]:
    """By name, with the split and setting where the figures could belong to several."""
    found = [(name, e, figures) for e in entries for name, figures in e.quoted.items()]
    quoted, several_splits = {}, len({entry.split for entry in entries}) > 1
    for name, entry, figures in found:
        varies = several_splits or any(n == name and theirs != figures for n, _, theirs in found)
        label = ", ".join(filter(None, (name, entry.split, entry.setting))) if varies else name
        quoted[label + PUBLISHED] = figures
    return quoted


def _figure(figures: dict[str, Any], metric: str) -> str:
    style = {"kappa": ".4f", "seconds": "g"}.get(metric, ".2f")
    return "" if figures.get(metric) is None else format(figures[metric], style)


def _published(entry: Entry, metric: str) -> list[str]:
    """The published figure, and measured minus published."""
    figure = (entry.published or {}).get(metric)
    if figure is None:
        return ["", ""]
    scale, digits = (1, 4) if metric == "kappa" else (100, 2)
    difference = _signed(scale * entry.cell.score(metric)[0] - figure, digits)
    return [
        _figure(entry.published or {}, metric),
        "" if "split_unknown" in (entry.published or {}) else difference,
    ]


def side_by_side_rows(groups: dict[str, list[Entry]]) -> list[list[str]]:
    """OA with a row for each method and a column for each split."""
    cells = {(title, e.name): e.cell for title, group in groups.items() for e in group}
    names = dict.fromkeys(name for _, name in cells)
    texts = {key: headline_texts(cell)["OA %"] for key, cell in cells.items()}
    return [["OA %", *groups], *([n, *(texts.get((t, n), "") for t in groups)] for n in names)]


def class_rows(group: list[Entry]) -> list[list[str]]:
    """The papers' table: a row for each class, then OA, AA, kappa and time."""
    names = group[0].cell.class_names
    columns = [["Class", *names, "OA %", "AA %", "Kappa", "Seconds"]]
    for entry in group:
        scores, texts = entry.cell.class_scores(), headline_texts(entry.cell)
        accuracies = [percent(score, len(entry.cell.finished)) for score in scores]
        columns.append([entry.name, *accuracies, *(texts[key] for key in columns[0][-4:])])
        if published := entry.published:
            pairs = [["", ""]] * len(names)
            if len(figures := published.get("classes", ())) == len(names):
                pairs = [
                    [f"{f:.2f}", _signed(100 * s[0] - f)]
                    for f, s in zip(figures, scores, strict=True)
                ]
            pairs += [_published(entry, metric) for metric in HEADLINE]
            pairs.append([_figure(published, "seconds"), ""])
            columns += map(list, zip(["published", "difference"], *pairs, strict=True))
    for name, quoted in _quoted(group).items():
        accuracies = [f"{figure:.2f}" for figure in quoted.get("classes", ())]
        if len(accuracies) != len(names):
            accuracies = [""] * len(names)
        columns.append([name, *accuracies, *(_figure(quoted, m) for m in (*HEADLINE, "seconds"))])
    return [list(row) for row in zip(*columns, strict=True)]


def paired_rows(groups: dict[str, list[Entry]], baseline: str | None) -> list[list[str]]:
    """Within each split, each against the baseline or else every pair.

    Holm's correction covers the whole table. A fixed split gets differences and no test.
    """
    rows, p_values = [], []
    for split, group in groups.items():
        for first, second in compared_pairs(group, baseline):
            found = paired_difference(first.cell.by_seed(), second.cell.by_seed())
            p_values.append(math.nan if "fixed_split" in first.cell.tags else found.p)
            interval = f"{_signed(100 * found.low)} to {_signed(100 * found.high)}"
            name = f"{first.name} − {second.name}" + (f", {split}" if len(groups) > 1 else "")
            rows.append(
                [
                    name,
                    _signed(100 * found.mean),
                    "–" if math.isnan(p_values[-1]) else interval,
                    str(found.pairs),
                ]
            )
    for row, pair in zip(rows, zip(p_values, holm(p_values), strict=True), strict=True):
        row[3:3] = ["–" if math.isnan(p) else f"{p:.2g}" for p in pair]
    return [["Comparison", "Δ OA, points", "95 % interval", "p", "p (Holm)", "Pairs"], *rows]


def compared_pairs(group: list[Entry], baseline: str | None) -> list[tuple[Entry, Entry]]:
    bases = [entry for entry in group if baseline in (entry.setting, entry.method)]
    if not bases:
        return list(itertools.combinations(sorted(group, key=lambda e: -e.cell.score("oa")[0]), 2))
    # With several methods, a setting is compared with the same method's baseline.
    own = {base.method: base for base in bases}
    return [(entry, own.get(entry.method, bases[0])) for entry in group if entry not in bases]


def class_score_rows(cell: Cell) -> list[list[str]]:
    """One method's scores for each class, as means over its repeats."""
    columns = [
        ["Class", *cell.class_names],
        ["Test pixels", *(f"{n:,.0f}" for n, _ in cell.class_scores("n_test"))],
    ]
    titles = {"accuracy": "Producer's accuracy %", "precision": "User's accuracy %", "f1": "F1 %"}
    columns += (
        [title, *(percent(score, 1) for score in cell.class_scores(name))]
        for name, title in titles.items()
    )
    return [list(row) for row in zip(*columns, strict=True)]


def weight_rows(group: list[Entry]) -> list[list[str]]:
    weights = {entry.name: own for entry in group if (own := entry.cell.mean_weights())}
    experts = dict.fromkeys(name for own in weights.values() for name in own)
    return [
        ["Expert", *weights],
        *([e, *(f"{own.get(e, 0):.2f}" for own in weights.values())] for e in experts),
    ]


def stage_rows(group: list[Entry]) -> list[list[str]]:
    """Mean seconds in the four stages of the MWASCK paper's Table 6, above its own."""
    rows = [["Seconds", "Segmentation and features", "Kernels", "Training", "Testing", "Total"]]
    for entry in group:
        if not any(result.seconds for result in entry.cell.finished):
            continue  # Predictions that were made by another program have no times.
        features, kernels, fit, predict = (
            statistics.fmean(result.seconds.get(stage, 0) for result in entry.cell.finished)
            for stage in ("features", "kernels_in_fit", "fit", "predict")
        )
        stages = {entry.name: [features, kernels, fit - kernels, predict]}
        if "stages" in (published := entry.published or {}):
            stages[f"{entry.name}, published"] = published["stages"]
        rows += ([name, *(f"{s:.2f}" for s in (*own, sum(own)))] for name, own in stages.items())
    return rows


def parameter_rows(group: list[Entry]) -> list[list[str]]:
    """The values that tuning chose most often, beside the paper's."""

    def listed(values: dict[str, Any]) -> str:
        return ", ".join(f"{key.split('.')[-1]}={value}" for key, value in values.items())

    rows = [["Method", "Chosen most often", "Published"]]
    for entry in group:
        published = (entry.published or {}).get("params", {})
        if (tuned := entry.cell.usual_tuned_values()) or published:
            rows.append([entry.name, listed(tuned), listed(published)])
    return rows if any(row[2] for row in rows[1:]) else [row[:2] for row in rows]


def repeat_records(entries: list[Entry], cells: dict[str, Cell]) -> list[dict[str, Any]]:
    """results.csv: one record for each finished repeat."""
    return [
        {
            "dataset": cell.dataset,
            "method": cell.method,
            "setting": cell.setting,
            "split": cell.split,
            "seed": result.seed,
            **{name: None if math.isnan(v) else v for name, v in measures(result).items()},
            "tested_classes": result.tested_classes,
            "n_train": result.n_train,
            "n_test": result.n_test,
            "mlflow_run_id": cell.run_ids.get(result.seed),
            "outline_only": cell.tags.get("outline_only", "false"),
            **{key: value for key, value in cell.params.items() if key.startswith("split.")},
            **result.params,
            **{f"weight.{name}": weight for name, weight in result.weights.items()},
            "format_version": _RESULTS_VERSION,
        }
        for cell in (cells[key] for key in dict.fromkeys(entry.key for entry in entries))
        for result in cell.finished
    ]
