"""Fitted features and a fitted classifier, with what they need to know of their training image."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from hsi_exp.classifiers.base import Classifier, checked_predictions, classifier_input
from hsi_exp.classifiers.probabilities import as_logits, probabilities, raw_scores
from hsi_exp.data.scene import Image, Scene
from hsi_exp.features.base import Features
from hsi_exp.features.views import Views
from hsi_exp.loading.validity import typical_level
from hsi_exp.models.familiar import Familiar
from hsi_exp.models.tiles import Span, tile_spans
from hsi_exp.runtime import cache
from hsi_exp.runtime.randomness import seeded_globals, takes_turns
from hsi_exp.runtime.threads import Item, Output, chunks, stream_threads, thread_count

BATCH_PIXELS = 16_384
#: Fewer pixels are taken from the whole image, whose features training has often cached.
_TILED_FROM_PIXELS = 2**18


class Batch(NamedTuple):
    """Flat indices of pixels of an image, and the classifier's input for them."""

    image: Image
    pixels: np.ndarray
    samples: Views | np.ndarray
    #: Their classes in the map, which layers are given.
    labels: np.ndarray = np.empty(0, int)


class Beside(NamedTuple):
    """`decide` gives samples' classes and their further `values`, which are (H, W, ...)."""

    values: np.ndarray
    decide: Callable[[Any], tuple[np.ndarray, np.ndarray]]


@dataclass(eq=False)
class TrainedModel:
    """`bands` are the indices, among the file's `file_bands`, of those that the model takes."""

    features: Features
    classifier: BaseEstimator
    title: str
    origin: str
    level: float
    bands: list[int]
    file_bands: int
    wavelengths: list[float] | None
    class_ids: list[int]
    class_names: list[str]
    class_colors: list[list[int]]
    blank: int
    read_options: dict[str, Any]
    band_names: list[str] | None = None
    #: As in Scene.
    scale: list[list[float]] | None = None
    unit: float | None = None
    #: None before format 3.
    familiar: Familiar | None = None
    #: The rows of trials.csv, if it was tuned.
    trials: list[dict[str, Any]] = field(default_factory=list)
    #: Whether it was given its classes as text, and so predicts `class_names`.
    text_labels: bool = False
    #: Of the softmax that gives probabilities, and the held-out pixels that it was fitted to.
    temperature: float | None = None
    calibrated_on: int = 0

    @classmethod
    def of(
        cls, features: Features, classifier: BaseEstimator, title: str, scene: Scene
    ) -> "TrainedModel":
        """`scene` has the labels that it was trained on."""
        (level,) = cache.cached(
            ("level", scene.image.fingerprint),
            lambda: (np.array(typical_level(scene.cube, scene.valid)),),
        )
        return cls(
            features=features,
            classifier=classifier,
            title=title,
            origin=f"{scene.name} ({scene.labelled.sum():,} pixels)",
            level=float(level),
            familiar=Familiar.of(scene.image),
            bands=scene.bands.tolist(),
            file_bands=scene.file_bands,
            wavelengths=None if scene.wavelengths is None else scene.wavelengths.tolist(),
            class_ids=scene.class_ids,
            class_names=[scene.class_name(class_id) for class_id in scene.class_ids],
            class_colors=scene.palette,
            blank=scene.blank,
            read_options=scene.read_options,
            unit=scene.unit,
            band_names=scene.band_names,
            scale=None if scene.scale is None else [values.tolist() for values in scene.scale],
        )

    def seeded(self) -> AbstractContextManager[None]:
        """Steps that draw from the global generators start from the seed of their training."""
        seed = getattr(self.features, "global_seed_", 0)
        return seeded_globals(seed, self.features, self.classifier)

    def predict(self, X: Any) -> np.ndarray:
        """The class of each sample of a batch."""
        with self.seeded():
            predicted = self.classifier.predict(X)
        return checked_predictions(self.classifier, predicted, len(X), self.class_ids)

    @property
    def predicts_from_scores(self) -> bool:
        """Whether its class is known to be that of the highest score, so one pass gives both."""
        return getattr(self.classifier.predict, "__func__", None) is Classifier.predict

    def probabilities(self, X: Any, labels: np.ndarray) -> np.ndarray:
        """Each class's probability, for a batch whose classes are `labels`."""
        return self._calibrated(self._scores(X), np.searchsorted(self.class_ids, labels))

    def decide(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """The classes of a batch, and its probabilities."""
        if not self.predicts_from_scores:
            labels = self.predict(X)
            return labels, self.probabilities(X, labels)
        scores = self._scores(X)
        winners = scores.argmax(axis=1)
        return np.array(self.class_ids)[winners], self._calibrated(scores, winners)

    def _scores(self, X: Any) -> np.ndarray:
        with self.seeded():
            return raw_scores(self.classifier, X, self.class_ids)

    def _calibrated(self, scores: np.ndarray, winners: np.ndarray) -> np.ndarray:
        assert self.temperature is not None
        return probabilities(as_logits(self.classifier, scores), self.temperature, winners)

    def batches(self, image: Image, pixels: np.ndarray) -> Iterator[Batch]:
        """The classifier's input for `pixels`, a bounded batch at a time."""
        for batch in chunks(len(pixels), BATCH_PIXELS if self.features.batches else len(pixels)):
            # Otherwise each batch of a large scene would compute what the last one had to drop.
            with self.seeded(), cache.memory.used_together():
                views = self.features.transform(image, pixels[batch])
            yield Batch(image, pixels[batch], classifier_input(self.classifier, views))

    def on_cores(
        self, work: Callable[[Item], Output], tiles: Iterable[Item], count: int
    ) -> Generator[Output, None, None]:
        """`work` on each of `count` tiles, in order, with a tile on each core.

        With too few tiles, or steps from other packages, the cores are left to the steps instead.
        """
        alone = count < thread_count() or takes_turns(self.features, self.classifier)
        yield from map(work, tiles) if alone else stream_threads(work, tiles)

    def classify(
        self,
        image: Image,
        wanted: np.ndarray,
        on_progress: Callable[[float], None] = lambda share: None,
        beside: Beside | None = None,
    ) -> np.ndarray:
        """An (H, W) map with a class wherever `wanted` is true, for an image with its bands."""
        if self.features.can_stream and np.count_nonzero(wanted) > _TILED_FROM_PIXELS:
            return self._classify_tiles(image, wanted, on_progress, beside)
        return self._classify_whole(image, wanted, on_progress, beside)

    def _classify_whole(
        self,
        image: Image,
        wanted: np.ndarray,
        on_progress: Callable[[float], None],
        beside: Beside | None,
    ) -> np.ndarray:
        pixels, labels, done = np.flatnonzero(wanted), np.full(wanted.shape, self.blank), 0
        for batch in self.batches(image, pixels) if len(pixels) else ():
            if beside is None:
                labels.flat[batch.pixels] = self.predict(batch.samples)
            else:
                places = np.unravel_index(batch.pixels, wanted.shape)
                labels[places], beside.values[places] = beside.decide(batch.samples)
            done += len(batch.pixels)
            on_progress(done / len(pixels))
        return labels

    def _classify_tiles(
        self,
        image: Image,
        wanted: np.ndarray,
        on_progress: Callable[[float], None],
        beside: Beside | None,
    ) -> np.ndarray:
        labels = np.full(wanted.shape, self.blank)

        def fill(tile: tuple[Span, Span]) -> None:
            own, padded = zip(*tile, strict=True)
            inner = tile[0].inner, tile[1].inner
            cube, valid = image.cube[padded].copy(), image.valid[padded].copy()
            chosen = np.zeros_like(valid)
            chosen[inner] = wanted[own]
            part = Image(cube, valid, image.has_positions, recurs=False)
            # Only the tile's own pixels are written, so tiles may share their margins.
            window = beside and beside._replace(values=beside.values[padded])
            labels[own] = self._classify_whole(part, chosen, lambda share: None, window)[inner]

        spans = tile_spans(image.cube.shape, image.cube.itemsize, self.features.reach)
        tiles = list(product(*spans))
        with closing(self.on_cores(fill, tiles, len(tiles))) as filled:
            for done, _ in enumerate(filled, 1):
                on_progress(done / len(tiles))
        return labels
