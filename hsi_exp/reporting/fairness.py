"""Find the runs of a report that were not trained and tested on the same pixels, and say why."""

import itertools
from collections import Counter
from collections.abc import Iterable

from hsi_exp.config.entries import Entry
from hsi_exp.evaluation.cell import Cell
from hsi_exp.splits.blocks import BlockSplit

NOTE = (
    "These runs were not trained and tested on the same pixels, so a gap between their scores may "
    "come from the pixels and not from the methods. Paired differences use only the repeats that "
    "two runs share."
)
_REMEDIES = {
    "data": "The image, labels, masks or class names differ. Use the same dataset settings.",
    "seeds": "Each seed draws other pixels. Use the same seed and repeats.",
    "split.validation": "Validation pixels are set aside. Use the same split.validation.",
}


def protocol_of(entry: Entry) -> str:
    """The split's name without the buffer, which follows the scene's size and the method."""
    params = entry.cell.params
    if entry.split or params.get("split") != "blocks":
        return entry.split or entry.cell.split
    amount = BlockSplit(fraction=params["split.fraction"], count=params.get("split.count")).amount
    return f"{amount} in blocks"


def same_pixels(entries: Iterable[Entry]) -> bool:
    return len({_draw_key(entry) for entry in entries}) < 2


def most_alike(entries: list[Entry]) -> list[Entry]:
    """One run of each method on each scene: that whose pixels most methods share, else the last."""
    runs = {(e.name, e.dataset, _draw_key(e)): e for e in entries}
    shared = Counter((dataset, draw) for _, dataset, draw in runs)
    order = {draw: number for number, draw in enumerate(shared)}
    chosen = dict.fromkeys(((e.name, e.dataset) for e in entries), entries[0])
    for key in sorted(runs, key=lambda key: (shared[key[1:]], order[key[1:]])):
        chosen[key[:2]] = runs[key]
    return list(chosen.values())


def mismatch_rows(entries: list[Entry], swept: list[str]) -> list[list[str]]:
    """The causes and remedies where two methods on one scene have no pixels in common.

    Each point of a sweep is looked at alone, as a whole and then one kind of split at a time.
    """
    compared: dict[tuple[str, str | None], list[Entry]] = {}
    for entry in entries:
        point = repr([entry.point[key] for key in swept])
        for protocol in (None, protocol_of(entry)):
            compared.setdefault((point, protocol), []).append(entry)
    causes: dict[str, dict[str, dict[str, None]]] = {}
    for peers in compared.values():
        for first, second in _never_together(peers):
            draws = _draw(first.cell), _draw(second.cell)
            for key in _differences(*draws):
                for entry, draw in zip((first, second), draws, strict=True):
                    causes.setdefault(key, {}).setdefault(draw[key], {})[entry.name] = None
    rows = [["Differs in", "Value", "Runs", "Cause and remedy"]]
    for key, values in causes.items():
        for number, (value, names) in enumerate(values.items()):
            rows.append([key, value, "; ".join(names), "" if number else _remedy(key, values)])
    return rows


def _draw(cell: Cell) -> dict[str, str]:
    """All that decides which pixels a cell's mean score rests on."""
    if "fixed_split" in cell.tags:
        return cell.pixels
    seeds = [result.seed for result in cell.finished]
    is_range = len(seeds) > 2 and seeds[-1] - seeds[0] + 1 == len(seeds)
    text = f"{seeds[0]} to {seeds[-1]}" if is_range else ", ".join(map(str, seeds))
    return cell.pixels | {"seeds": text}


def _draw_key(entry: Entry) -> str:
    return repr(_draw(entry.cell))


def _never_together(entries: list[Entry]) -> list[tuple[Entry, Entry]]:
    if same_pixels(entries):
        return []
    runs: dict[str, dict[str, Entry]] = {}
    for entry in entries:
        runs.setdefault(entry.name, {})[_draw_key(entry)] = entry
    return [
        pair
        for first, second in itertools.combinations(runs.values(), 2)
        if first.keys().isdisjoint(second)
        for pair in itertools.product(first.values(), second.values())
    ]


def _differences(first: dict[str, str], second: dict[str, str]) -> list[str]:
    """Without those that follow from another: a split's own settings, and a block's size."""
    keys = [key for key in first if key in second and first[key] != second[key]]
    if "split" in keys:
        return [key for key in keys if not key.startswith("split.")]
    return [key for key in keys if key != "split.size" or "split.buffer" not in keys]


def _remedy(key: str, values: Iterable[str]) -> str:
    if key == "split.buffer" and all(value.isdigit() for value in values):
        return (
            "Its default follows the method's window. Run them in one command, or each with "
            f"split.buffer={max(map(int, values))}."
        )
    return _REMEDIES.get(key, f"Use the same {key}.")
