"""An override's value by Hydra's rules, whatever its letters.

Hydra's grammar takes only ASCII letters and a few signs. Any other character is therefore spelt in
plain letters while Hydra reads the value, and put back afterwards.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import accumulate
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, RangeSweep
from hydra.errors import HydraException

from hsi_exp.errors import UserError
from hsi_exp.runtime.limits import MAX_NESTING, MAX_RUNS, check_run_count

_CALL = r"\b(?:int|str|bool|float|choice|range|interval|tag|sort|shuffle|glob|extend_list)\s*\("
_QUOTED = r"""(?:"[^"]*"|'[^']*')"""
_FOREIGN = re.compile(r"[^\x00-\x7f]|[&#!<>;^~`]")
#: Quotes inside a word, equals signs and remarks in parentheses are text where Hydra refuses them.
_PUNCTUATION = re.compile(
    rf"""(?P<kept>{_CALL}|(?:^|(?<=[\[{{(,:]))\s*{_QUOTED}(?!\s*:)|\\.)"""
    rf"""|(?P<key>(?<=[{{,])\s*{_QUOTED}(?=\s*:))|(?P<comma>,\s*(?=[\]}}]))"""
    r"""|\([^()]*\)|=|(?<=[^\[{(,:\s])\s*['"]"""
)


class _Spelling:
    """Spells characters by their numbers, behind a mark that the text does not hold."""

    def __init__(self, text: str) -> None:
        self._mark = "zq"
        while self._mark in text:
            self._mark += "q"

    def hidden(self, text: str) -> str:
        return "".join(f"{self._mark}{ord(character):06X}" for character in text)

    def of_letters(self, text: str) -> str:
        return _FOREIGN.sub(lambda match: self.hidden(match[0]), text)

    def of_punctuation(self, text: str) -> str:
        def spelt(match: re.Match[str]) -> str:
            if match["key"]:  # JSON quotes a mapping's keys, and Hydra does not.
                return self.hidden(match["key"].strip()[1:-1])
            return match["kept"] or ("" if match["comma"] else self.hidden(match[0]))

        return self.of_letters(_PUNCTUATION.sub(spelt, text))

    def restored(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {self.restored(key): self.restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(self.restored, value))
        if isinstance(value, str):
            return re.sub(f"{self._mark}([0-9A-F]{{6}})", lambda m: chr(int(m[1], 16)), value)
        return value


def values_of(key: str, written: str, choices: Iterable[str] | None = None) -> list[Any]:
    """One value, or a sweep's. `choices` are the configs that a glob in a sweep can match."""
    if max(accumulate((c in "[{(") - (c in "]})") for c in f" {written}")) > MAX_NESTING:
        raise UserError(f"{key} is nested more than {MAX_NESTING} deep, which is the limit.")
    text, spelling = f"{key}={written}", _Spelling(written)
    for spelt in (spelling.of_letters(written), spelling.of_punctuation(written)):
        with suppress(HydraException):
            override = _parsed(spelt)
            break
    else:
        if re.search(rf"""^\s*[\[{{'"]|,|{_CALL}""", written):
            raise UserError(f"Cannot read the value in '{text}'. Check its brackets and quotes.")
        return [written.strip()]
    if not override.is_sweep_override():
        return [spelling.restored(override.value())]
    if isinstance(pattern := override.value(), Glob):
        pattern = Glob(spelling.restored(pattern.include), spelling.restored(pattern.exclude))
        matches = [] if choices is None else pattern.filter(list(choices))
        if choices is not None and not matches:
            raise UserError(f"'{text}' matches no config of a group {key}.")
        return matches
    if not override.is_discrete_sweep():
        raise UserError(f"'{text}' is not a list of values. Use a,b,c or range(1,5).")
    if isinstance(sweep := override.value(), RangeSweep):
        _check_range(text, sweep)
    points = list(override.sweep_string_iterator())
    check_run_count([points])
    return [spelling.restored(_parsed(point).value()) for point in points]


def _check_range(text: str, sweep: RangeSweep) -> None:
    """From its ends alone, since Hydra would make every value before it shuffles them."""
    start, stop, step = sweep.start, sweep.stop, sweep.step
    assert start is not None and stop is not None
    if not abs(step) > 0:
        raise UserError(f"'{text}' has a step of {step}. Write range(START,STOP,STEP).")
    try:
        count = (stop - start) / step
    except OverflowError:
        count = math.inf
    if not count > 0:
        raise UserError(
            f"'{text}' holds no value. Write range(START,STOP,STEP): STOP is left out, and "
            "STEP is negative if START is the larger."
        )
    check_run_count([range(math.ceil(min(count, 10**6 * MAX_RUNS)))])


def _parsed(written: str) -> Override:
    return _parser().parse_override(f"key={written}")


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()
