"""Figures without pyplot: no window, no global state, and users' text drawn as typed."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

import matplotlib
from matplotlib.figure import Figure

_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,  # TrueType. Publishers refuse the default, Type 3.
    "savefig.bbox": None,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Picture(NamedTuple):
    png: bytes
    pdf: bytes


@contextmanager
def drawing(
    width: float, height: float, layout: Literal["constrained"] | None = "constrained"
) -> Iterator[Figure]:
    """Call `png`, `pdf` or `picture` inside the block, while the style holds."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width, height), dpi=110, layout=layout)


def png(figure: Figure, software: str = "hsi-exp") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": software})
    return buffer.getvalue()


def pdf(figure: Figure) -> bytes:
    """Without a date, so that the same figure gives the same file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", metadata={"Creator": "hsi-exp", "CreationDate": None})
    return buffer.getvalue()


def picture(figure: Figure, dpi: int | None = None) -> Picture:
    figure.set_dpi(dpi or figure.dpi)
    raster = png(figure)
    figure.set_layout_engine(None)  # It is laid out now.
    return Picture(raster, pdf(figure))


def legend_label(text: str) -> str:
    """matplotlib hides a label that begins with an underscore."""
    return f"\u200b{text}"


def folded(text: str) -> str:
    """A long name on one line would leave no room for the axes."""
    return textwrap.fill(text, 30)


def text_inches(texts: list[str], font_size: float = 9) -> float:
    """A generous estimate of the widest text, to lay a figure out without drawing it twice."""
    return max(map(len, texts), default=0) * font_size * 0.62 / 72
