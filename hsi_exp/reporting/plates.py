"""Maps, legends and confusion matrices at the size at which an article prints them."""

import io
import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

from hsi_exp.reporting.figures import Picture, drawing, legend_label, pdf, picture, text_inches
from hsi_exp.reporting.maps import draw_confusion

Legend = list[tuple[str, list[int]]]

# In inches.
_TEXT_WIDTH, _TEXT_HEIGHT = 4.77, 6.8
_LINE, _LEGEND_ROW, _MARGIN = 0.125, 0.15, 0.04
_FONT_SIZE = 7
_DPI = 250
_LEAST_MAP_PIXELS = 1000


def map_alone(png: bytes) -> Picture:
    """The PNG is enlarged by a whole factor, so that viewers do not blur its pixels."""
    image = Image.open(io.BytesIO(png))
    factor, buffer = math.ceil(_LEAST_MAP_PIXELS / max(image.size)), io.BytesIO()
    size = (factor * image.width, factor * image.height)
    image.resize(size, Image.Resampling.NEAREST).save(buffer, "PNG", dpi=(300, 300))
    inches = 3 / max(image.size)
    with drawing(inches * image.width, inches * image.height, layout=None) as figure:
        _show(figure.add_axes((0, 0, 1, 1)), image)
        return Picture(buffer.getvalue(), pdf(figure))


def _show(axes: Axes, image: Image.Image) -> None:
    # Without interpolation a PDF holds these very pixels. Some viewers smooth a small image.
    factor = max(1, 500 // max(image.size))
    axes.imshow(np.asarray(image).repeat(factor, 0).repeat(factor, 1), interpolation="none")
    axes.set_axis_off()


def legend_alone(legend: Legend) -> Picture:
    with drawing(_TEXT_WIDTH, _legend_shape(legend)[1], layout=None) as figure:
        _add_legend(figure, legend)
        return picture(figure, _DPI)


def _shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def _legend_shape(legend: Legend) -> tuple[int, float]:
    """Its number of columns, and its height."""
    widest = text_inches([name for name, _ in legend], _FONT_SIZE * 0.9) + 0.25
    columns = int(np.clip(_TEXT_WIDTH // widest, 1, min(6, len(legend))))
    return columns, _LEGEND_ROW * math.ceil(len(legend) / columns) + 0.1


def _add_legend(figure: Figure, legend: Legend) -> None:
    figure.legend(
        [Patch(color=tuple(np.array(color) / 255)) for _, color in legend],
        [legend_label(_shortened(name, 80)) for name, _ in legend],
        loc="lower center",
        ncols=_legend_shape(legend)[0],
        fontsize=_FONT_SIZE,
        frameon=False,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1,
        labelspacing=0.4,
        borderaxespad=0,
    )


def map_grid(maps: dict[str, bytes], legend: Legend) -> Picture:
    """Above the legend, in the fewest columns with which it fits a page."""
    images = [Image.open(io.BytesIO(png)) for png in maps.values()]
    aspect, below = images[0].height / images[0].width, _legend_shape(legend)[1]
    for columns in range(min(3 if aspect > 0.5 else 2, len(maps)), 8):
        step, rows = _TEXT_WIDTH / columns, math.ceil(len(maps) / columns)
        letters = int(step / text_inches(["x"], _FONT_SIZE))
        titles = [textwrap.fill(title, letters) for title in maps]
        title_height = _LINE * max(title.count("\n") + 1 for title in titles) + 0.1
        across = step - 2 * _MARGIN
        down = min(across * aspect, _TEXT_HEIGHT / 2)
        if (height := rows * (down + title_height) + below) <= _TEXT_HEIGHT:
            break
    with drawing(_TEXT_WIDTH, height, layout=None) as figure:
        for number, (title, image) in enumerate(zip(titles, images, strict=True)):
            row, column = divmod(number, columns)
            left, bottom = column * step + _MARGIN, height - row * (down + title_height) - down
            box = (left / _TEXT_WIDTH, bottom / height, across / _TEXT_WIDTH, down / height)
            _show(figure.add_axes(box), image)
            middle, top = (column + 0.5) / columns, (bottom - _MARGIN) / height
            figure.text(middle, top, title, ha="center", va="top", size=_FONT_SIZE)
        _add_legend(figure, legend)
        return picture(figure, _DPI)


def confusion_alone(shares: np.ndarray, names: list[str]) -> Picture:
    """`shares` are percentages of each true class."""
    names = [_shortened(name, 30) for name in names]
    side = float(np.clip(0.2 * len(names), 2, 6))
    left, bottom = text_inches(names, _FONT_SIZE * 0.9) + 0.45, 0.42
    width, height = left + side + _MARGIN, bottom + side + _MARGIN
    with drawing(width, height, layout=None) as figure:
        axes = figure.add_axes((left / width, bottom / height, side / width, side / height))
        draw_confusion(axes, shares, names)
        axes.set_xticks(range(len(names)), map(str, range(1, len(names) + 1)))
        axes.tick_params(labelsize=_FONT_SIZE, length=0)
        return picture(figure, _DPI)
