"""Networks as scikit-learn estimators. Their fitted state is plain arrays, with no pickle."""

import importlib.util
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import softmax
from sklearn.utils.validation import check_is_fitted

from hsi_exp.classifiers.base import Classifier
from hsi_exp.errors import MissingExtraError, check_choice, check_flag, check_integer, check_number
from hsi_exp.features.patches import IMAGE, PATCHES, VALID
from hsi_exp.features.segmentation import adjacent_pairs, slic_superpixels
from hsi_exp.features.spectral import principal_axes
from hsi_exp.features.views import Views
from hsi_exp.runtime.limits import require_memory

_PIXELS_PER_SEGMENT = 100
_GRAPH_BYTES_PER_PIXEL = 16_000


@dataclass(eq=False, repr=False)
class Network(Classifier):
    """The schedule and the training that all networks share."""

    epochs: int = 100
    batch_size: int = 32
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    cosine_decay: bool = True
    device: str = "auto"
    random_state: int | None = None

    #: A new version of these libraries makes finished runs run again.
    _imports_late = ("torch",)

    scores_are_shares: ClassVar[bool] = True

    def check_parameters(self) -> None:
        require_torch()
        check_integer("epochs", self.epochs)
        check_integer("batch_size", self.batch_size, 2)
        check_number("learning_rate", self.learning_rate)
        check_number("weight_decay", self.weight_decay, zero=True)
        check_flag("cosine_decay", self.cosine_decay)
        if self.random_state is not None:
            check_integer("random_state", self.random_state, 0)

    def fit(self, X: Any, y: Any) -> Self:
        """Train the network.

        Parameters
        ----------
        X : array of shape (n_samples, n_features), or Views
            The training samples, used as given.
        y : array of shape (n_samples,)
            Their classes.

        Returns
        -------
        self
        """
        X, class_index = (
            (X, self._encode(np.asarray(y))) if self.takes_views else self._training_matrix(X, y)
        )
        from hsi_exp.classifiers.networks.training import train

        self._prepare(X, class_index)
        self.weights_, self.curves_ = train(self._task(X), class_index, self)
        return self

    def _scores(self, X: Any) -> np.ndarray:
        """Class probabilities."""
        check_is_fitted(self)
        require_torch()
        from hsi_exp.classifiers.networks.training import apply

        task = self._task(X if self.takes_views else self._matrix(X))
        return np.asarray(softmax(apply(task, self.weights_, self.device).astype(float), axis=1))

    def _prepare(self, X: Any, class_index: np.ndarray) -> None:
        """Learn whatever comes before the network."""

    def _task(self, X: Any) -> Any:
        raise NotImplementedError


def require_torch() -> None:
    if importlib.util.find_spec("torch") is None:
        raise MissingExtraError.of("This network uses PyTorch, and so", "deep")


@dataclass(eq=False, repr=False)
class SpectralNetwork(Network):
    r"""The 1-D CNN (one-dimensional convolutional neural network), for spectra scaled to [0, 1].

    It learns filters that slide along a pixel's spectrum. Like all the networks, it gives each
    class a probability :math:`p(c \mid x)`, and is trained on :math:`n` samples :math:`x_i` with
    the classes :math:`y_i` to minimise the cross-entropy

    .. math:: -\frac{1}{n} \sum_{i=1}^{n} \log p(y_i \mid x_i)

    It needs the ``deep`` extra.

    Parameters
    ----------
    epochs : int, default=100
        Passes of Adam over the training pixels. No labels are spent on choosing one.
    batch_size : int, default=32
        Samples in each step.
    learning_rate : float, default=1e-3
        The first step size.
    weight_decay : float, default=0.0
        As in AdamW.
    cosine_decay : bool, default=True
        Lower the learning rate to 0 along half a cosine.
    device : str, default="auto"
        A GPU if there is one; or a PyTorch device such as "cpu" or "cuda:1".
    random_state : int or None, default=None
        Seeds the weights and the order of the samples.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes seen in ``fit``.
    weights_ : dict of ndarray
        The trained weights.
    curves_ : dict of list
        The training loss and accuracy in each epoch.

    See Also
    --------
    PatchNetwork : Networks that also see a pixel's neighbours.

    References
    ----------
    Hu, Huang, Wei, Zhang and Li, Journal of Sensors, 2015.

    Examples
    --------
    >>> import hsi_exp
    >>> type(hsi_exp.make_classifier("cnn1d", epochs=20)).__name__
    'SpectralNetwork'
    """

    def _task(self, X: np.ndarray) -> Any:
        from hsi_exp.classifiers.networks import architectures, training

        build = partial(architectures.CNN1D, bands=X.shape[1], classes=len(self.classes_))
        return training.Task(build, X, np.arange(len(X)))


@dataclass(eq=False, repr=False)
class PatchNetwork(Network):
    """A convolutional neural network (CNN) on the patch around a pixel: CD-CNN, DR-CNN or FDMFN.

    - CD-CNN (contextual deep CNN) applies filters of three sizes to a small patch.
    - DR-CNN (diverse region-based CNN) reads six parts of the patch, each with its own branch.
    - FDMFN (fully dense multiscale fusion network) reads a large patch at three resolutions, and
      each of its layers sees all earlier ones.

    They are trained like :class:`~hsi_exp.classifiers.SpectralNetwork`, on patches that are
    mirrored at random. They need the ``deep`` extra.

    Parameters
    ----------
    epochs, batch_size, learning_rate, weight_decay, cosine_decay, device, random_state
        As for :class:`~hsi_exp.classifiers.SpectralNetwork`.
    architecture : {"cdcnn", "drcnn", "fdmfn"}, default="cdcnn"
        The last two are built from outlines of their papers.
    noise : float, default=0.0
        The standard deviation of noise that is added in training.

    Attributes
    ----------
    classes_, weights_, curves_
        As for :class:`~hsi_exp.classifiers.SpectralNetwork`.

    See Also
    --------
    hsi_exp.features.Patches : Cuts the patches.

    References
    ----------
    Lee and Kwon, IEEE TIP 26:4843, 2017; Zhang, Li and Du, IEEE TIP 27:2623, 2018; Meng, Li,
    Jiao, Feng and Liang, Remote Sensing 11:2718, 2019.

    Examples
    --------
    >>> import hsi_exp
    >>> type(hsi_exp.make_classifier("cdcnn", epochs=20)).__name__
    'PatchNetwork'
    """

    architecture: str = "cdcnn"
    noise: float = 0.0

    accepts: ClassVar[tuple[str, ...]] = ("patch",)
    remedy: ClassVar[str] = "Choose features=patches."
    takes_views: ClassVar[bool] = True

    def check_parameters(self) -> None:
        super().check_parameters()
        check_choice("architecture", self.architecture, ("cdcnn", "drcnn", "fdmfn"))
        check_number("noise", self.noise, zero=True)

    def _task(self, X: Views) -> Any:
        from hsi_exp.classifiers.networks import architectures, training

        view, kind = X.named[PATCHES], getattr(architectures, self.architecture.upper())
        bands, window = view.table.shape[1], view.index.shape[1]
        build = partial(kind, bands, len(self.classes_), window)
        return training.Task(build, view.table, view.index, self.noise)


@dataclass(eq=False, repr=False)
class GraphNetwork(Network):
    r"""CEGCN: a graph convolutional network, enhanced by a convolutional neural network.

    It joins filters on nearby pixels with a network that links neighbouring superpixels. These are
    cut from a linear discriminant analysis of the training pixels. With the normalised features
    :math:`h_i` of superpixel :math:`i`, and learnt affine maps :math:`T` and :math:`V`, a graph
    layer averages over that superpixel and its neighbours :math:`j`:

    .. math::

        h_i' = \mathrm{LeakyReLU}\Big(\sum_j A_{ij} V(h_j)\Big), \qquad
        A_{ij} = \mathrm{softmax}_j \, \mathrm{sigmoid}(T(h_i)^\top T(h_j))

    Each epoch is one step on the whole image, so `batch_size` is unused. It needs the ``deep``
    extra.

    Parameters
    ----------
    epochs, batch_size, learning_rate, weight_decay, cosine_decay, device, random_state
        As for :class:`~hsi_exp.classifiers.SpectralNetwork`.

    Attributes
    ----------
    classes_, weights_, curves_
        As for :class:`~hsi_exp.classifiers.SpectralNetwork`.

    See Also
    --------
    hsi_exp.features.WholeImage : The features that it takes.

    References
    ----------
    Liu, Xiao, Yang and Wei, IEEE TGRS, 2021, doi:10.1109/TGRS.2020.3037361.

    Examples
    --------
    >>> import hsi_exp
    >>> type(hsi_exp.make_classifier("cegcn", epochs=20)).__name__
    'GraphNetwork'
    """

    accepts: ClassVar[tuple[str, ...]] = ("whole-image",)
    remedy: ClassVar[str] = "Choose features=whole_image."
    takes_views: ClassVar[bool] = True

    def unused_parameters(self) -> set[str]:
        return {"batch_size"}

    def _prepare(self, X: Views, class_index: np.ndarray) -> None:
        view = X.named[IMAGE]
        spectra = view.table.reshape(-1, view.table.shape[2])[view.index].astype(float)
        means = np.array(
            [spectra[class_index == k].mean(axis=0) for k in range(len(self.classes_))]
        )
        within, between = spectra - means[class_index], means[class_index] - spectra.mean(axis=0)
        # Shrunk a little, so that it works with fewer pixels than bands, down to one per class.
        ridge = 1e-3 * (spectra.var(axis=0).mean() or 1) * np.eye(spectra.shape[1])
        axes, _ = principal_axes(
            between.T @ between / len(spectra), within.T @ within / len(spectra) + ridge
        )
        self.discriminants_ = np.ascontiguousarray(axes[:, : max(1, len(means) - 1)])

    def _task(self, X: Views) -> Any:
        from hsi_exp.classifiers.networks import graph, training

        picture, valid = X.named[IMAGE].table, X.named[VALID].table
        require_memory(
            _GRAPH_BYTES_PER_PIXEL * valid.size,
            f"CEGCN on {valid.size:,} pixels",
            "Cut the image into parts, or choose a patch network.",
        )
        count = max(2, int(valid.sum()) // _PIXELS_PER_SEGMENT)
        regions = slic_superpixels(picture @ self.discriminants_, valid, count)
        build = partial(graph.CEGCN, picture, regions, adjacent_pairs(regions), len(self.classes_))
        pixels = np.arange(valid.size)
        return training.Task(build, pixels, X.named[IMAGE].index, whole=True)
