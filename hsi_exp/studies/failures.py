"""Failed repeats as the lines of a message."""

from hsi_exp.evaluation.cell import Cell
from hsi_exp.evaluation.result import Result
from hsi_exp.runtime.tracebacks import located


def failure_lines(cells: list[Cell]) -> list[str]:
    """Repeats that failed alike are listed together, and their frames are shown once."""
    alike: dict[str, list[tuple[Cell, Result]]] = {}
    for cell in cells:
        for result in cell.failed:
            # Messages may differ in a number, while the place in the user's code is the same.
            place = [tuple(frame) for frame in result.frames]
            kind = str(result.error).partition(":")[0]
            key = repr((place, kind) if place else result.error)
            alike.setdefault(key, []).append((cell, result))
    lines = []
    for failures in alike.values():
        seeds: dict[tuple[str, str | None], list[str]] = {}
        for cell, result in failures:
            seeds.setdefault((cell.name, result.error), []).append(str(result.seed))
        lines += [
            f"{name} · {'seeds' if own[1:] else 'seed'} {', '.join(own)}: {error}"
            for (name, error), own in seeds.items()
        ]
        last = failures[-1][1]
        lines[-1] = located(lines[-1], last.frames, last.traceback)
    return lines
