"""A first look at a scene: false colour, labels and mean spectra."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from hsi_exp.data.scene import Scene
from hsi_exp.reporting.colors import false_colour, paint, pictured, preview_step, shown_rows
from hsi_exp.reporting.figures import drawing, legend_label, png

_MOST_CURVES = 40
#: Wide steps between so few bands are their design, and no gap in a spectrum.
_FEW_BANDS = 20
_SAMPLED_PIXELS = 5000


def scene_figure(scene: Scene) -> bytes:
    colors = scene.palette
    pictures = {}
    if scene.has_positions:
        pictures["False colour"] = false_colour(scene)
        if scene.class_ids:
            pictures["Labels"] = paint(pictured(scene.labels, scene), scene.class_ids, colors)
    with drawing(4.6 * len(pictures) + 6.5, 5) as figure:
        widths = [1.0] * len(pictures) + [1.0]
        *panels, plot = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
        for axes, (title, picture) in zip(panels, pictures.items(), strict=True):
            axes.imshow(picture, interpolation="nearest")
            axes.set_title(title)
            axes.set_axis_off()
        if scene.outlines:
            _draw_outlines(panels[0], scene)
        positions = scene.bands + 1 if scene.wavelengths is None else scene.wavelengths
        steps = np.abs(np.diff(positions))
        gaps = np.flatnonzero(steps > 3 * np.median(steps if len(steps) else 0)) + 1
        gaps = gaps if len(positions) > _FEW_BANDS else gaps[:0]
        curves = [
            (
                scene.class_name(i),
                scene.labelled & (scene.labels == i),
                tuple(np.array(color) / 255),
            )
            for i, color in zip(scene.class_ids[:_MOST_CURVES], colors, strict=False)
        ]
        for name, mask, color in curves or [("All pixels", scene.valid, (0, 0, 0))]:
            pixels = np.flatnonzero(mask)
            mean = scene.image.spectra(pixels[:: 1 + len(pixels) // _SAMPLED_PIXELS]).mean(axis=0)
            x, y = (np.insert(values.astype(float), gaps, np.nan) for values in (positions, mean))
            plot.plot(
                x,
                y,
                color=color,
                lw=1.2,
                label=legend_label(name),
                marker="." if len(x) < 12 else "",
            )
        if scene.wavelengths is not None:  # drop_bands takes band numbers.
            marked = slice(None, None, 1 + len(positions) // 9)
            plot.secondary_xaxis("top").set_ticks(
                positions[marked], map(str, scene.bands[marked] + 1)
            )
        plot.set_title(
            "Mean spectra" if scene.wavelengths is None else "Mean spectra, with band numbers above"
        )
        plot.set_xlabel("Band" if scene.wavelengths is None else "Wavelength")
        figure.legend(loc="outside right upper", frameon=False, ncols=1 + (len(curves) > 20))
        return png(figure)


def _draw_outlines(axes: Axes, scene: Scene) -> None:
    """Vector labels over the image, where a wrong CRS shows at a glance."""
    rows = shown_rows(scene)
    step = preview_step((len(rows), scene.valid.shape[1]))
    axes.set_autoscale_on(False)
    for class_id, color in zip(scene.class_ids, np.array(scene.palette) / 255, strict=True):
        own = [points for i, points in scene.outlines if i == class_id]
        own = [
            np.c_[x, np.interp(y, rows, range(len(rows)))] / step - 0.5
            for x, y in map(np.transpose, own)
        ]
        lines = [points for points in own if len(points) > 1]
        axes.add_collection(LineCollection(lines, colors="white", linewidths=2.2))
        axes.add_collection(LineCollection(lines, colors=[color], linewidths=1.1))
        if dots := [points[0] for points in own if len(points) == 1]:
            x, y = np.transpose(dots)
            axes.scatter(x, y, s=14, color=color, edgecolors="white", linewidths=0.5)
