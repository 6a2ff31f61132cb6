"""The features of RPNet, the random patches network (Xu, Du, Zhang and Zhang, 2018)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from hsi_exp.data.scene import Image
from hsi_exp.errors import check_integer
from hsi_exp.features.base import Features
from hsi_exp.features.caching import cached_by
from hsi_exp.features.neighborhoods import check_window
from hsi_exp.features.spectral import SpectralMap, fit_spectral_map
from hsi_exp.features.views import SPECTRA, View, Views
from hsi_exp.runtime.identity import digest
from hsi_exp.runtime.limits import require_memory
from hsi_exp.runtime.threads import map_threads

_CHANNELS = 3


@dataclass(frozen=True, eq=False)
class Layer:
    whitening: SpectralMap
    filters: np.ndarray


@dataclass(kw_only=True, eq=False)
class RandomPatchFeatures(Features):
    r"""The features of RPNet (random patches network), which filters an image with its own patches.

    No weight is trained. A layer whitens its input to three principal components, :math:`Z`, and
    draws :math:`P` random windows :math:`F_j` of that image. With :math:`\star` for sliding a
    window over the image and summing the products, its maps are

    .. math:: H_j = \max\left(0, Z \star F_j - \frac{1}{P} \sum_{l=1}^{P} Z \star F_l\right)

    The maps of all layers are standardised, and stacked with the spectra.

    Parameters
    ----------
    scaling, reduction, components, whiten
        As for :class:`~hsi_exp.features.Features`, with scaling="standard" by default.
    layers : int, default=5
        Each works on the maps of the one before.
    patches : int, default=20
        The random windows, and so the maps, of each layer.
    window : int, default=21
        Their side, which is odd.
    random_state : int or None, default=None
        Seeds the choice of windows.

    See Also
    --------
    hsi_exp.classifiers.SVM : The classifier of RPNet.

    References
    ----------
    Xu, Du, Zhang and Zhang, ISPRS Journal of Photogrammetry and Remote Sensing 142:344, 2018.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.random_patches import RandomPatchFeatures
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = RandomPatchFeatures(layers=2, patches=4, window=5).fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> views.matrix().shape
    (5, 40)
    """

    scaling: str = "standard"
    layers: int = 5
    patches: int = 20
    window: int = 21
    random_state: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("layers", self.layers, 1, 20)
        check_integer("patches", self.patches, 2, 1000)
        check_window(self.window)
        if self.random_state is not None:
            check_integer("random_state", self.random_state, 0)

    @property
    def radius(self) -> int:
        return self.window // 2

    @property
    def reach(self) -> int:
        return self.layers * self.radius

    @property
    def kind(self) -> str:
        return "spatial"

    def fit(self, image: Image) -> Self:
        super().fit(image)
        self.layers_: list[Layer] = []
        maps = self._maps(image, np.random.default_rng(self.random_state))
        cached_by(self, self._key(image), lambda: (maps,))
        self.standard_ = fit_spectral_map(Image(maps, image.valid), "standard")
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        (maps,) = cached_by(self, self._key(image), lambda: (self._maps(image),))
        spectra = super().transform(image, pixels).named[SPECTRA]
        stacked = np.hstack([self.standard_.at(Image(maps, image.valid), pixels), spectra.table])
        return Views({SPECTRA: spectra, "stacked": View.per_pixel(stacked)})

    def _key(self, image: Image) -> tuple[object, ...]:
        layers = [digest(layer.whitening.fingerprint, layer.filters) for layer in self.layers_]
        return "random patches", image.fingerprint, layers

    def _maps(self, image: Image, random: np.random.Generator | None = None) -> np.ndarray:
        """With `random`, each layer is first drawn from its input."""
        require_memory(
            image.valid.size * self.patches * (4 * self.layers + 32),
            f"Random-patch features of {image.valid.size:,} pixels",
            "Train on a crop, or use fewer features.layers or features.patches.",
        )
        maps = np.empty((*image.valid.shape, self.layers * self.patches), np.float32)
        source = image
        for depth in range(self.layers):
            if random is not None:
                whitening = fit_spectral_map(source, "none", "pca", _CHANNELS, whiten=True)
            else:
                whitening = self.layers_[depth].whitening
            margins = [(self.radius, self.radius)] * 2 + [(0, 0)]
            padded = np.pad(whitening.picture(source), margins, mode="symmetric")
            if random is not None:
                self.layers_.append(Layer(whitening, self._draw(padded, image.valid, random)))
            responses = _correlate(padded, self.layers_[depth].filters)
            responses -= responses.mean(axis=2, keepdims=True)
            source = Image(np.maximum(responses, 0, out=responses), image.valid)
            maps[:, :, depth * self.patches : (depth + 1) * self.patches] = responses
        return maps

    def _draw(
        self, padded: np.ndarray, valid: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        pixels = np.flatnonzero(valid)
        centres = random.choice(pixels, self.patches, replace=len(pixels) < self.patches)
        corners = zip(*np.divmod(centres, valid.shape[1]), strict=True)
        return np.array([padded[y : y + self.window, x : x + self.window] for y, x in corners])


def _correlate(padded: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """(H, W, filters) sums over each window and all channels, by FFT."""
    height, width = (side - filters.shape[1] + 1 for side in padded.shape[:2])
    size = [fft.next_fast_len(side, real=True) for side in padded.shape[:2]]
    spectrum = fft.rfft2(padded.transpose(2, 0, 1), size)

    def respond(patch: np.ndarray) -> np.ndarray:
        product = spectrum * fft.rfft2(patch.transpose(2, 0, 1), size).conj()
        return np.asarray(fft.irfft2(product.sum(axis=0), size)[:height, :width])

    return np.stack(map_threads(respond, filters), axis=2)
