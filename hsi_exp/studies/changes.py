"""How a rerun differs from its record: in its numbers, and in data, code and libraries."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hsi_exp.config.folders import COPIED_MODULES
from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.result import Result
from hsi_exp.runtime.identity import file_digest, installed_version, package_digests
from hsi_exp.studies.origin import own_file
from hsi_exp.studies.recording import Recorded

_MOST_FILES = 12


@dataclass
class Comparison:
    #: The repeats that were compared, and a line for each whose numbers differ.
    compared: int = 0
    differences: list[str] = field(default_factory=list)
    #: The repeats that only the rerun has.
    added: int = 0
    changes: list[str] = field(default_factory=list)
    #: What the record does not allow to compare.
    unknown: list[str] = field(default_factory=list)

    @property
    def is_the_same(self) -> bool:
        return self.compared > 0 and not self.differences


def compare(pairs: list[tuple[Recorded, Cell]]) -> Comparison:
    """Call this in the folder in which the cells ran, since their paths may be relative."""
    found = Comparison()
    for recorded, cell in pairs:
        before = recorded.cell
        for seed, result in sorted(cell.results.items()):
            if seed not in before.results:
                found.added += 1
                continue
            found.compared += 1
            if not np.array_equal(result.confusion, before.results[seed].confusion):
                then, now = _score(before.results[seed]), _score(result)
                other = ", with other errors" if then == now else ""
                found.differences.append(f"{cell.name} · seed {seed}: {then}, now {now}{other}")
        found.changes += [*_data(before, cell), *_own_code(recorded, cell)]
        found.changes += [*_our_code(recorded, cell), *_libraries(before, cell)]
        if not before.tags:
            found.unknown.append("data, code and libraries, unless tracking.uri names its store")
        elif "command" not in before.tags:
            found.unknown.append("your own code, of which an earlier release kept no copy")
    found.changes, found.unknown = (list(dict.fromkeys(x)) for x in (found.changes, found.unknown))
    return found


def moved_path(path: str, before: Cell) -> Path:
    """A recorded path as seen from the current folder, which stands for the one that it ran in."""
    folder = before.tags.get("folder")
    inside = folder and Path(path).is_relative_to(folder)
    return Path.cwd() / Path(path).relative_to(str(folder)) if inside else Path(path)


def _score(result: Result) -> str:
    return "failed" if result.error else f"OA {result.scores['oa']:.4%}"


def _differs(tag: str, before: Cell, cell: Cell) -> bool:
    return tag in before.tags and before.tags[tag] != cell.tags.get(tag)


def _data(before: Cell, cell: Cell) -> Iterator[str]:
    if _differs("data_fingerprint", before, cell):
        doubt = ", or this release reads them otherwise" * _differs("code_version", before, cell)
        yield f"Data: the image, labels or masks of {cell.dataset} differ{doubt}."
    # This digest covers the maps of all the command's seeds.
    if (
        before.seeds == cell.seeds
        and _differs("maps_fingerprint", before, cell)
        and any(r.confusion != cell.results[s].confusion for s, r in before.results.items())
    ):
        yield f"Data: the maps of {cell.method} on {cell.dataset} differ."
    for result in before.results.values():
        for path, then in result.files.items():
            if file_digest(str(moved_path(path, before))) != then:
                yield f"Data: {path}, which your code reads, differs."


def _own_code(recorded: Recorded, cell: Cell) -> Iterator[str]:
    for name, then in recorded.cell.own_files.items():
        path = moved_path(then.path, recorded.cell)
        now = cell.own_files.get(name) or (own_file(path) if path.is_file() else None)
        if now is None or now.digest != then.digest:
            state = f"{now.path} differs" if now else f"{path} is missing"
            copy = f"The recorded copy is {name} in {recorded.copies}."
            if name.startswith(COPIED_MODULES):
                yield f"Your code: {state}. {copy}"
            else:
                yield f"Your files: {state}, but the recorded values were used. {copy}"


def _our_code(recorded: Recorded, cell: Cell) -> Iterator[str]:
    before, then, now = recorded.cell, recorded.package_files, package_digests()
    files = [name for name in sorted({*then, *now}) if then and then.get(name) != now.get(name)]
    if files or _differs("code_version", before, cell):
        old, new = (
            f"{tags.get('version.hsi_exp')} (commit {tags.get('git_commit', 'unknown'):.7})"
            for tags in (before.tags, cell.tags)
        )
        more = f" and {len(files) - _MOST_FILES} more" if files[_MOST_FILES:] else ""
        named = f", in {', '.join(files[:_MOST_FILES])}{more}" if files else ""
        yield f"The code of hsi-exp: {old}, now {new}{named}."


def _libraries(before: Cell, cell: Cell) -> Iterator[str]:
    for tag, then in before.tags.items():
        if (name := tag.removeprefix("version.")) not in (tag, "hsi_exp"):
            now = cell.tags.get(tag) or installed_version(name) or "not installed"
            if now != then:
                yield f"Libraries: {name} {then}, now {now}."
