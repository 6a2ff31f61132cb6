"""python -m benchmarks.pictures [NAME ...] draws the manual's pictures into docs/images.

They are computed on Indian Pines. Where the package does not return a step, the step is computed
from the manual's formula, and its result is checked against the package's.
"""

import re
import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle
from PIL import Image
from skimage.segmentation import mark_boundaries

import hsi_exp
from hsi_exp.classifiers import CompositeRidge
from hsi_exp.classifiers.experts import expert_views
from hsi_exp.features import Views
from hsi_exp.features.matrix_log import log_triangles
from hsi_exp.reporting.colors import false_colour, paint
from hsi_exp.reporting.maps import map_panels
from tests.release import ROOT

FOLDER = ROOT / "docs/images"
STYLE = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
BELOW = {"location": "bottom", "shrink": 0.6, "aspect": 30, "panchor": False}
MOST_BYTES = 150_000
#: The row and column of a pixel just inside the border of a field.
PIXEL = (104, 25)


def readme_map(scene):
    """Runs the README's Python example, which leaves a `model` behind."""
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    names = {}
    exec(example, names)
    model = names["model"]
    panels = {
        "False colour": false_colour(scene),
        "Ground truth": painted(scene, scene.labels),
        f"The map of {model.title}": painted(scene, model.predict(scene)),
    }
    names = [scene.class_names[class_id] for class_id in scene.class_ids]
    (FOLDER / "map.png").write_bytes(map_panels(panels, names, scene.palette))


def collaborative(scene):
    """LNNCRT's coefficients, rebuilt spectra and residuals for one pixel."""
    model, train = fitted("lnncrt", scene, count=60)
    pixel = (77, 80)
    assert not train[pixel]
    features, classifier = model.model_.features, model.model_.classifier
    y = features.transform(scene.image, flat(scene, pixel)).matrix()[0]
    X, labels = features.transform(scene.image, np.flatnonzero(train)).matrix(), scene.labels[train]
    residuals = classifier.residuals(y[None])[0]
    kept, residuals = model.classes_[np.isfinite(residuals)], residuals[np.isfinite(residuals)]
    distances = np.square(X - y).sum(axis=1)
    nearest = np.argsort(distances)
    atoms = np.concatenate([nearest[labels[nearest] == c][: classifier.neighbors] for c in kept])
    X, labels = X[atoms], labels[atoms]
    a = np.linalg.solve(X @ X.T + classifier.lam * np.diag(distances[atoms]), X @ y)
    parts = np.array([a[labels == c] @ X[labels == c] for c in kept])
    np.testing.assert_allclose(np.square(y - parts).sum(axis=1), residuals, rtol=1e-5)

    figure, (left, middle, right) = plt.subplots(
        1, 3, figsize=(10.5, 3.3), width_ratios=(3, 3, 2), layout="constrained"
    )
    colors = [class_color(scene, c) for c in kept]
    truth = scene.class_names[scene.labels[pixel]]
    middle.plot(np.arange(len(y)) + 1, y, "black", label=f"$y$, a pixel of {truth}")
    for c, part, color in zip(kept, parts, colors, strict=True):
        left.bar(np.flatnonzero(labels == c), a[labels == c], 1, color=color)
        middle.plot(np.arange(len(y)) + 1, part, color=color)
    left.set(title="1. Write the pixel as a sum of training pixels", ylabel="Coefficient $a_i$")
    left.set(xlabel="Training pixels by class, nearest first", xticks=[])
    middle.set(title="2. Add up each class's part, $X_c a_c$", xlabel="Band", ylabel="Scaled value")
    middle.set_ylim(top=1.2 * y.max())
    middle.legend(frameon=False)
    bars = right.barh([scene.class_names[c] for c in kept], residuals, color=colors)
    right.bar_label(bars, ["wins" if r == residuals.min() else "" for r in residuals], padding=4)
    right.set(title="3. The least error wins", xlabel="Residual $r_c$")
    right.invert_yaxis()
    return figure


def weighted_filter(scene):
    """WSSKCRT's weights in one window, and a map without and with the filter."""
    model, _ = fitted("wsskcrt", scene)
    features, half = model.model_.features, model.model_.features.radius
    window = features.spectral_.picture(scene.image)[around(PIXEL, half)]
    spectra = window.reshape(-1, window.shape[2])
    correlations = np.abs(np.corrcoef(spectra)[len(spectra) // 2])
    filtered = features.transform(scene.image, flat(scene, PIXEL)).matrix()[0]
    np.testing.assert_allclose(correlations @ spectra / correlations.sum(), filtered)

    figure, axes = panels(1, 4, colorbar=True)
    show(axes[0], false_colour(scene)[around(PIXEL, half)], "A 9 x 9 window, in false colour")
    drawn = show(axes[1], correlations.reshape(window.shape[:2]), "Correlation with its centre")
    figure.colorbar(drawn, label="Weight before normalising", **BELOW)
    for one in axes[:2]:
        mark(one, (half, half))
    plain = fitted("kcrt", scene)[0].predict(scene)
    show(axes[2], painted(scene, plain), "The map without the filter (KCRT)")
    show(axes[3], painted(scene, model.predict(scene)), "The map with it (WSSKCRT)")
    return figure


def superpixels(scene):
    """One pixel's weighted adjacent superpixels, at three of MWASCK's six scales."""
    model, _ = fitted("mwasck", scene)
    views = model.model_.features.transform(scene.image, np.arange(scene.labels.size))
    figure, axes = panels(2, 3, inches=3, colorbar=True)
    half, zoom = 24, 5
    crop, large = around(PIXEL, half), np.ones((zoom, zoom), int)
    colours = false_colour(scene)[crop].repeat(zoom, axis=0).repeat(zoom, axis=1)
    for column, name in enumerate(views.spatial[::2]):
        view = views.named[name]
        regions = view.index.reshape(scene.labels.shape)
        weights = view.mixing[regions[PIXEL]].toarray()[0]
        shown = np.kron(regions[crop], large)
        outlined = mark_boundaries(colours, shown + 1, (1, 1, 1), mode="inner")
        show(axes[column], outlined, f"The image cut into {len(view.table):,} superpixels")
        shades = plt.colormaps["Greens"](weights[shown] / weights.max() * 0.85)[..., :3]
        shades[weights[shown] == 0] = 0.85
        outlined = mark_boundaries(shades, shown + 1, (0.4, 0.4, 0.4), mode="inner")
        show(axes[3 + column], outlined, "What describes the marked pixel")
    for one in axes:
        mark(one, ((half + 0.5) * zoom,) * 2)
    scale = plt.cm.ScalarMappable(plt.Normalize(0, 1 / 0.85), "Greens")
    bar = figure.colorbar(scale, ax=axes[3:], label="Weight, relative to its own", **BELOW)
    bar.ax.set_xlim(0, 1)
    return figure


def matrices(scene):
    """The pixels that LCEM and SPCM choose around one pixel, and SPCM's matrix."""
    features = fitted("spcm", scene)[0].model_.features
    side, half = features.window, features.window // 2
    S, K = (int(np.ceil(share * side**2)) for share in (features.compared, features.neighbors))
    q = features.spectral_.picture(scene.image)[around(PIXEL, 2 * half)]
    directions = q / np.linalg.norm(q, axis=2, keepdims=True)
    similarity = directions @ directions[2 * half, 2 * half]

    def most_similar(centre, count):
        inside = np.full(similarity.shape, -np.inf)
        inside[around(centre, half)] = similarity[around(centre, half)]
        return inside >= np.sort(inside, axis=None)[-count]

    centres = [(row * half, column * half) for row in (2, 1, 3) for column in (2, 1, 3)]
    best = max(centres, key=lambda centre: similarity[most_similar(centre, S)].sum())
    q = q[most_similar(best, K)]
    q = (q - q.min(axis=1, keepdims=True)) / np.ptp(q, axis=1, keepdims=True)
    gaussians = np.exp(-np.square(q[:, :, None] - q[:, None]) / (2 * features.sigma**2))
    M = gaussians.mean(axis=0) / (np.sqrt(2 * np.pi) * features.sigma)
    np.testing.assert_allclose(
        log_triangles(M[np.triu_indices(len(M))][None], len(M), 1e-3),
        features.transform(scene.image, flat(scene, PIXEL)).matrix(),
        atol=1e-6,
    )

    figure, axes = panels(1, 4, colorbar=True)
    show(axes[0], false_colour(scene)[around(PIXEL, 2 * half)], "A pixel at the edge of a field")
    titles = ("The centred window (LCEM)", "The best of nine windows (SPCM)")
    for one, centre, title in zip(axes[1:3], (centres[0], best), titles, strict=True):
        drawn = show(one, similarity, title, cmap="Blues")
        one.plot(*np.nonzero(most_similar(centre, K))[::-1], ".", color="orange")
        frame(one, around(centre, half), "orange")
    figure.colorbar(drawn, ax=axes[1:3], label="Similarity to the marked pixel", **BELOW)
    for one in axes[:3]:
        mark(one, centres[0])
    drawn = show(axes[3], M, "SPCM's 20 x 20 matrix $M$")
    figure.colorbar(drawn, label="Correntropy", **BELOW)
    return figure


def fusion(scene):
    """The first three components of the spectra and of each of fusion's seven views."""
    features = fitted("fusion", scene)[0].model_.features
    views = features.transform(scene.image, np.arange(scene.labels.size))
    low, high = np.percentile(views.named["spectra"].rows()[:, :3], [2, 98], axis=0)
    figure, axes = panels(2, 4)
    for one, (name, view) in zip(axes, views.named.items(), strict=True):
        kind, _, amount = name.partition(" ")
        titles = {"pca": f"{amount} superpixels", "diffused": f"Diffusion, γ = {amount}"}
        picture = np.clip((view.rows()[:, :3] - low) / (high - low), 0, 1)
        show(one, picture.reshape(*scene.labels.shape, 3), titles.get(kind, "Before averaging"))
    return figure


def auto(scene):
    """Each expert's own map and its weight, and the map of their vote."""
    model, train = fitted("auto", scene)
    views = model.model_.features.transform(scene.image, np.arange(scene.labels.size))
    figure, axes = panels(2, 4)
    for one, (name, seen) in zip(axes[:-1], expert_views(views).items(), strict=True):
        own = Views({view: views.named[view] for view in ("spectra", *seen)})
        kernel = "rbf" if name == "spectra" else "exponential"
        expert = CompositeRidge(kernel=kernel, mu=0, sigma_s=1, sigma_w=1)
        labels = expert.fit(own[np.flatnonzero(train)], scene.labels[train]).predict(own)
        title = f"{name}: weight {model.weights_[name]:.2f}"
        show(one, painted(scene, labels.reshape(train.shape)), title)
    show(axes[-1], painted(scene, model.predict(scene)), "Their weighted vote")
    axes[-1].title.set_fontweight("bold")
    return figure


LAYERS = {
    "1-D CNN\none spectrum": [
        "20 filters along\nthe bands",
        "Maxima of\nshort stretches",
        "100 dense units",
    ],
    "CD-CNN\na 5 x 5 patch": [
        "1 x 1, 3 x 3 and\n5 x 5 filters",
        "Two residual\nblocks",
        "Two dense layers",
    ],
    "DR-CNN\nsix parts of 11 x 11": [
        "Three convolutions\nfor each part",
        "Each part's mean,\njoined",
        "128 dense units",
    ],
    "FDMFN\na 23 x 23 patch": [
        "Two convolutions\nat full size",
        "Two at half size,\ntwo at a quarter",
        "The means of all\nlayers, joined",
    ],
    "CEGCN\nthe whole image": [
        "Two layers\non each pixel",
        "5 x 5 filters, beside\na graph of regions",
        "Both branches,\njoined",
    ],
}


def networks(scene):
    """A diagram of what each network sees of one pixel, and of its layers."""
    figure, axes = plt.subplots(
        2, 5, figsize=(10.5, 5.2), height_ratios=(4, 5), layout="constrained"
    )
    titles, colours, half = list(LAYERS), false_colour(scene), 14
    axes[0, 0].plot(scene.cube[PIXEL], "black", linewidth=1)
    axes[0, 0].set(title=titles[0], xticks=[], yticks=[], box_aspect=1)
    for one, title, radius in zip(axes[0, 1:4], titles[1:4], (2, 5, 11), strict=True):
        picture, patch = colours[around(PIXEL, half)] / 255, around((half, half), radius)
        faded = 0.75 + picture / 4
        faded[patch] = picture[patch]
        show(one, faded, title)
        frame(one, patch, "black")
        mark(one, (half, half))
    frame(axes[0, 2], (slice(half - 5, half + 6), slice(half - 5, half + 2)), "yellow")
    frame(axes[0, 2], around((half, half), 1), "yellow")
    show(axes[0, 4], colours, titles[4])
    mark(axes[0, 4], PIXEL)
    for one, layers in zip(axes[1], LAYERS.values(), strict=True):
        one.set(xlim=(-1, 1), ylim=(3.4, -0.8))
        one.set_axis_off()
        for row, text in enumerate([*layers, "A score for each class"]):
            box = {"boxstyle": "round", "fc": "#e3edf7" if row < 3 else "#fdebd0", "ec": "grey"}
            one.text(0, row, text, ha="center", va="center", bbox=box)
            one.annotate("", (0, row - 0.3), (0, row - 0.7), arrowprops={"arrowstyle": "->"})
    return figure


def fitted(method, scene, count=10):
    """A preset at its own values, and the mask of the `count` pixels a class that trained it."""
    train, _ = hsi_exp.make_split("per_class", count=count).masks(scene, seed=0)
    return hsi_exp.make_method(method, tune="none").fit(scene, train), train


def flat(scene, pixel):
    return np.array([np.ravel_multi_index(pixel, scene.labels.shape)])


def around(pixel, radius):
    return tuple(slice(place - radius, place + radius + 1) for place in pixel)


def class_color(scene, class_id):
    return np.array(scene.palette[scene.class_ids.index(class_id)]) / 255


def painted(scene, labels):
    return paint(labels, scene.class_ids, scene.palette)


def panels(rows, columns, inches=2.6, colorbar=False):
    size = (inches * columns, (inches + 0.2) * rows + 0.9 * colorbar)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained")
    return figure, list(axes.ravel())


def show(axes, picture, title, **options):
    axes.set_title(title)
    axes.set_axis_off()
    return axes.imshow(picture, interpolation="nearest", **options)


def mark(axes, pixel):
    axes.plot(*pixel[::-1], "o", color="white", markeredgecolor="black", markersize=7)


def frame(axes, window, color):
    rows, columns = window
    size = (columns.stop - columns.start, rows.stop - rows.start)
    corner = (columns.start - 0.5, rows.start - 0.5)
    axes.add_patch(Rectangle(corner, *size, fill=False, color=color, linewidth=2, clip_on=False))


def save(figure, path):
    """A large picture is reduced to a palette of 256 colours."""
    figure.canvas.draw()
    picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    picture.save(path, optimize=True)
    if path.stat().st_size > MOST_BYTES:
        picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


DRAWN = (collaborative, weighted_filter, superpixels, matrices, fusion, auto, networks)
PICTURES = {"map": readme_map} | {draw.__name__: draw for draw in DRAWN}

if __name__ == "__main__":
    names = sys.argv[1:] or list(PICTURES)
    if unknown := set(names) - set(PICTURES):
        sys.exit(f"Unknown picture {min(unknown)}. Choices: {', '.join(PICTURES)}")
    plt.switch_backend("agg")
    pines = hsi_exp.load_scene("indian_pines")
    for name in names:
        path = FOLDER / f"{name}.png"
        with plt.rc_context(STYLE):
            if figure := PICTURES[name](pines):
                save(figure, path)
        print(f"{path.name}: {path.stat().st_size // 1000} KB", flush=True)
