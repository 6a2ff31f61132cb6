"""Any text as input for plain pdflatex, and how much room it takes there."""

import functools
import re
import unicodedata

from hsi_exp.reporting.formats import latex_text

#: Shows the code of a character that pdflatex lacks, unless the document has defined it already.
FALLBACK = r"\providecommand{\hsichar}[2]{[U+#1]}"

_SYMBOLS = {
    **{letter: rf"{{\{name}}}" for letter, name in zip("øØłŁı", "oOlLi", strict=True)},
    **{"ß": r"{\ss}", "æ": r"{\ae}", "Æ": r"{\AE}", "œ": r"{\oe}", "Œ": r"{\OE}"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo", strict=True)),
    **{"ς": r"$\varsigma$", "µ": r"$\mu$", "°": r"$^\circ$", "²": "$^2$", "³": "$^3$"},
    **{"—": "{---}", "–": "{--}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"},
    **{'"': r"\texttt{\char34}", "`": r"\`{}", "…": r"\dots{}", "→": r"$\rightarrow$"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
# Upper bounds of the widths in Computer Modern at 10 pt, in ems. Any other character counts as 1.
_EMS = {
    character: ems
    for characters, ems in {
        "il.,:;!'[]|": 0.28,
        " fj-I": 0.36,
        "rst()": 0.4,
        "cez": 0.45,
        "0123456789agoJ_/–*{}\\$": 0.51,
        "bdhknpquvxyS": 0.56,
        "BCEFLPTZ": 0.73,
        "ADGHKNOQRUVXYw±−+=<>&": 0.79,
        "m%#": 0.84,
    }.items()
    for character in characters
}
# The smaller sizes are wider for their height.
_POINTS_PER_EM = {9: 9.3, 8: 8.55, 7: 8.05}
_WIDEST_WORD = 130


def plain(text: str) -> str:
    """On one line, and with each accent joined to its letter."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def escaped(text: str) -> str:
    """Repeated hyphens and quotes are kept apart, which TeX would join into other signs."""
    return "{}".join(
        "".join(_character(c) or _lacking(c) for c in piece)
        for piece in re.split(r"(?<=-)(?=-)|(?<=')(?=')", text)
    )


def _lacking(character: str) -> str:
    return rf"\hsichar{{{ord(character):04X}}}{{{character if character.isprintable() else ''}}}"


def paragraph(text: str) -> str:
    """Escaped, with places to break inside words that might not fit a line."""
    words = (
        r"\allowbreak{}".join(map(escaped, wrapped(word, _WIDEST_WORD, 9)))
        for word in plain(text).split()
    )
    return " ".join(words)


@functools.cache
def _character(character: str) -> str | None:
    """None if pdflatex lacks it."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if (known := latex_text(character)).isascii() and known.isprintable():
        return known
    base, *marks = list(unicodedata.normalize("NFD", character))
    if len(marks) == 1 and marks[0] in _ACCENTS and (letter := _character(base)):
        if not letter.startswith("$"):
            letter = r"\i" if letter == "i" and marks[0] not in "\u0323\u0327" else letter
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        if marks[0] == "\u0301":
            return rf"$\acute{{{letter.strip('$')}}}$"
    return None


def width(text: str, size: int) -> float:
    """In points, erring on the wide side."""
    return _ems(text) * _POINTS_PER_EM[size]


@functools.lru_cache(maxsize=8192)
def _ems(text: str) -> float:
    return sum(
        _EMS.get(unicodedata.normalize("NFD", c)[0], 1.03) if _character(c) else 4.9 for c in text
    )


def wrapped(text: str, room: float, size: int) -> list[str]:
    """Lines within `room` points, broken after a space or a sign, or else anywhere."""
    if width(text, size) <= room:
        return [text]
    lines = [""]
    for word in re.split(r"(?<=[ _/=-])(?! )", text):
        for piece in word if width(word.strip(), size) > room else [word]:
            if lines[-1] and width((lines[-1] + piece).strip(), size) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines if line.strip()]
