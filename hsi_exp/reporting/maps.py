"""Classification maps and confusion matrices."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from hsi_exp.data.colors import distinct_color
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError
from hsi_exp.reporting.colors import paint, thinned
from hsi_exp.reporting.figures import drawing, legend_label, png, text_inches

if TYPE_CHECKING:
    from hsi_exp.models.estimator import SceneClassifier

_LEGEND_ROWS = 20
_MOST_LEGEND_ENTRIES = 60
_MOST_NUMBERED_CLASSES = 24


def map_panels(
    panels: dict[str, np.ndarray],
    names: list[str],
    colors: list[list[int]],
    columns: int = 3,
    inches: float = 3.2,
    software: str = "hsi-exp",
) -> bytes:
    """RGB pictures by title, in a grid, beside a legend."""
    rows, columns = math.ceil(len(panels) / columns), min(columns, len(panels))
    shape = next(iter(panels.values())).shape
    aspect = float(np.clip(shape[0] / shape[1], 0.3, 2.2))
    panel_width = max(inches / max(1, aspect**0.6), text_inches(list(panels), 9))
    cell_width, cell_height = panel_width + 0.12, panel_width * aspect + 0.4
    names = names[:_MOST_LEGEND_ENTRIES]
    legend_columns = math.ceil(len(names) / _LEGEND_ROWS)
    width = columns * cell_width + legend_columns * (text_inches(names) + 0.6) + 0.12
    height = max(rows * cell_height, 0.21 * min(len(names), _LEGEND_ROWS) + 0.4) + 0.1
    with drawing(width, height, layout=None) as figure:
        for number, (title, picture) in enumerate(panels.items()):
            row, column = divmod(number, columns)
            left, bottom = 0.12 + column * cell_width, height - (row + 1) * cell_height
            box = (
                left / width,
                bottom / height,
                panel_width / width,
                panel_width * aspect / height,
            )
            axes = figure.add_axes(box)
            axes.imshow(picture, interpolation="nearest")
            axes.set_title(title, y=1)
            axes.set_axis_off()
        if names:
            handles = [Patch(color=tuple(np.array(c) / 255)) for c in colors[: len(names)]]
            corner = (columns * cell_width / width, 1 - 0.3 / height)
            figure.legend(
                handles,
                [legend_label(name) for name in names],
                loc="upper left",
                bbox_to_anchor=corner,
                frameon=False,
                ncols=legend_columns,
                handlelength=1.2,
            )
        return png(figure, software)


def plot_map(
    labels: np.ndarray,
    source: "Scene | SceneClassifier | None" = None,
    *,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a class map with its legend. Pixels without a class are black.

    Parameters
    ----------
    labels : array of shape (H, W)
        Class ids, such as ``model.predict(scene)`` or ``scene.labels``.
    source : Scene or SceneClassifier, optional
        Gives the classes their names and colours. Without it, 0 is no class.
    title : str, optional
        Shown above the map.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        ``ax.figure.savefig("map.png")`` saves it.

    Examples
    --------
    >>> import hsi_exp
    >>> scene = hsi_exp.load_scene("indian_pines")
    >>> ax = hsi_exp.plot_map(scene.labels, scene, title="Ground truth")
    >>> len(ax.get_legend().get_texts())
    16
    """
    if np.ndim(labels) != 2:
        raise UserError(f"A map has the shape (rows, columns), not {np.shape(labels)}.")
    labels = np.asarray(labels)
    legend, none = _legend_of(source)
    for number, class_id in enumerate(np.setdiff1d(labels, [*legend, *none]).tolist(), len(legend)):
        legend[class_id] = f"Class {class_id}", list(distinct_color(number))
    ids = sorted(legend)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7.5, 4.8), layout="compressed")[1]
    ax.imshow(paint(thinned(labels), ids, [legend[i][1] for i in ids]), interpolation="nearest")
    ax.set_axis_off()
    if title:
        ax.set_title(title, parse_math=False)
    listed = [legend[i] for i in ids[:_MOST_LEGEND_ENTRIES]]
    drawn = ax.legend(
        [Patch(color=tuple(np.array(color) / 255)) for _, color in listed],
        [legend_label(name) for name, _ in listed],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        ncols=max(1, math.ceil(len(listed) / _LEGEND_ROWS)),
    )
    for text in drawn.get_texts():
        text.set_parse_math(False)
    return ax


def _legend_of(source: Any) -> tuple[dict[int, tuple[str, list[int]]], list[int]]:
    """Each class's name and colour by id, and the values that mean no class."""
    if source is None:
        return {}, [0]
    if isinstance(source, Scene):
        ids, colors, none = source.class_ids, source.palette, [source.blank, source.unlabelled]
        names = [source.class_name(class_id) for class_id in ids]
    else:
        model = source.model_
        ids, names, colors = model.class_ids, model.class_names, model.class_colors
        none = [model.blank]
    return dict(zip(ids, zip(names, colors, strict=True), strict=True)), none


def confusion_figure(confusion: np.ndarray, names: list[str], title: str) -> bytes:
    """Each row as percentages of its true class."""
    shares = 100 * confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    side = float(np.clip(0.3 * len(names), 2.6, 10))
    left, bottom = text_inches(names) + 0.8, 0.6
    width, height = left + side + 0.4, bottom + side + 0.6
    with drawing(width, height, layout=None) as figure:
        axes = figure.add_axes((left / width, bottom / height, side / width, side / height))
        draw_confusion(axes, shares, names)
        figure.text(0.5, 1 - 0.12 / height, f"{title}\n% of each true class", ha="center", va="top")
        return png(figure)


def draw_confusion(axes: Axes, shares: np.ndarray, names: list[str]) -> None:
    ticks = range(0, len(names), math.ceil(len(names) / _MOST_LEGEND_ENTRIES))
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, interpolation="nearest")
    axes.set_xticks(ticks, [f"({n + 1})" for n in ticks], fontsize=7)
    axes.set_yticks(ticks, [f"{names[n]} ({n + 1})" for n in ticks])
    axes.set_xlabel("Predicted class")
    if len(names) <= _MOST_NUMBERED_CLASSES:
        for row, column in np.argwhere(shares >= 0.5):
            share = shares[row, column]
            color = "white" if share > 55 else "black"
            axes.text(column, row, f"{share:.0f}", ha="center", va="center", size=7, c=color)
