"""The contract of a feature extractor, and the plain spectra."""

import copy
import inspect
import warnings
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy import ndimage
from sklearn.base import BaseEstimator, clone

from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError, check_choice, check_flag, check_integer, unknown
from hsi_exp.features.reach import measure_radius, sample_of
from hsi_exp.features.spectral import REDUCTIONS, SCALINGS, fit_spectral_map
from hsi_exp.features.views import SPECTRA, View, Views

_FOR_NETWORKS = ("patch", "whole-image")


@dataclass(kw_only=True, eq=False)
class Features(BaseEstimator):
    """Scaled and optionally reduced spectra. Subclasses add spatial views of them.

    ``fit`` learns an image's statistics. ``transform`` applies them, unchanged, to chosen valid
    pixels of any image with the same bands. Neither ever sees a label.

    A subclass is a dataclass, or has an ``__init__`` that keeps each argument under its own name.
    If it has its own ``transform`` and gives no ``radius``, the radius is measured.

    Parameters
    ----------
    scaling : str, default="max"
        "max" divides by the cube's largest absolute value. "amplitude" gives each spectrum a sum
        of 1, and "unit" a length of 1. "minmax" maps the cube to [0, 1], and "clipped" does so
        between its 0.1 % and 99.9 % quantiles. "band_range" maps each band to [-1, 1] by its own
        least and greatest value in the image. "standard" gives each band a mean of 0 and a
        variance of 1. "none" changes nothing.
    reduction : {"none", "pca", "mnf"}, default="none"
        The dimension reduction, after the scaling. Principal component analysis ("pca") keeps the
        directions with the most variance. The minimum noise fraction ("mnf") keeps those with the
        most variance for their noise, which it estimates from neighbouring pixels.
    components : int, default=20
        How many the reduction keeps.
    whiten : bool, default=False
        Give the components equal variance.

    Attributes
    ----------
    spectral_ : SpectralMap
        The fitted scaling and reduction. ``spectral_.at(image, pixels)`` applies them.

    Examples
    --------
    >>> import numpy as np
    >>> import hsi_exp
    >>> from hsi_exp.features.base import Features
    >>> image = hsi_exp.load_scene("synthetic", height=30, width=30, bands=32).image
    >>> features = Features(reduction="pca", components=3).fit(image)
    >>> views = features.transform(image, np.arange(5))
    >>> views.matrix().shape
    (5, 3)
    """

    scaling: str = "max"
    reduction: str = "none"
    components: int = 20
    whiten: bool = False

    #: Whether a pixel's features depend only on pixels within `reach`, so tiles can be streamed.
    streams: ClassVar[bool] = True
    #: Whether to ask for pixels a batch at a time. Otherwise each batch would repeat all the work.
    batches: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("scaling", self.scaling, SCALINGS)
        check_choice("reduction", self.reduction, REDUCTIONS)
        check_integer("components", self.components)
        check_flag("whiten", self.whiten)

    def __sklearn_clone__(self) -> Self:
        """Without the constructor's checks, since a value such as "4Q" waits for a scene."""
        unfitted: Self = object.__new__(type(self))
        unfitted.__dict__.update(
            {k: copy.deepcopy(v) for k, v in vars(self).items() if k[-1] != "_"}
        )
        return unfitted

    def __setattr__(self, name: str, value: Any) -> None:
        """Lets a subclass write ``self.radius = 3``, although `radius` is a property."""
        if name == "radius" and type(self).radius is Features.radius:
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        values = ", ".join(f"{k}={v!r}" for k, v in self.get_params(deep=False).items())
        return f"{type(self).__qualname__}({values})"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, with those that it passes on as ``**options``."""
        params = {}
        kind: type = type(self)
        for name in _parameter_names(kind):
            computed = isinstance(getattr(kind, name, None), property)
            if not (name in vars(self) or name in self.__dataclass_fields__ or computed):
                raise UserError(
                    f"{type(self).__name__}.__init__ must keep its argument: "
                    f"add self.{name} = {name}."
                )
            params[name] = value = getattr(self, name)
            if deep and isinstance(value, BaseEstimator):
                params |= {f"{name}__{k}": v for k, v in value.get_params().items()}
        return params

    def changed(self, **params: Any) -> Self:
        """An unfitted copy with other parameters, which the constructor checks."""
        own = self.get_params(deep=False)
        nested = {name: params.pop(name) for name in list(params) if "__" in name}
        if strangers := params.keys() - own.keys():
            raise unknown(f"{type(self).__name__} parameter", min(strangers), own)
        own = {
            k: clone(v) if isinstance(v, BaseEstimator) else v for k, v in (own | params).items()
        }
        built = type(self)(**own)
        # Copies are built from attributes, so a constructor's change would be repeated.
        kept = built.get_params(deep=False)
        for name, value in kept.items():
            altered = isinstance(value, Real) and value is not own[name]
            if altered and getattr(type(self)(**kept), name) != value:
                raise UserError(
                    f"{type(self).__name__} changes its argument {name}. Keep it as it is "
                    "given, and store what follows from it under another name."
                )
        return built.set_params(**nested) if nested else built

    @property
    def radius(self) -> int:
        """How far this extractor's window extends from its pixel."""
        return int(vars(self).get("radius", 0))

    @property
    def gives_radius(self) -> bool:
        """Whether `radius` was written for this `transform`, and not for one that it replaces."""
        for owner in (self, *type(self).__mro__):
            if vars(owner).keys() & {"radius", "reach"}:
                return True
            if "transform" in vars(owner):
                # The views that networks take are too large to be measured.
                return owner.__module__.startswith("hsi_exp.") or self.kind in _FOR_NETWORKS
        return False

    @property
    def known_radius(self) -> int | None:
        """The radius that is given, or else the one that `measure` found."""
        if self.gives_radius:
            return self.radius or self.reach
        return vars(self).get("measured_radius_")

    @property
    def can_stream(self) -> bool:
        """A measured window is not trusted with tiles: other data might make it look farther."""
        return self.streams and (self.gives_radius or self.known_radius == 0)

    @property
    def reach(self) -> int:
        """How far away a pixel can have any effect: more than `radius` if windows are stacked."""
        return self.radius

    @property
    def kind(self) -> str:
        """What it gives, for pairing with a classifier: `spectra`, `spatial`, or a special one."""
        return "spatial" if self.radius else "spectra"

    def unused_parameters(self) -> set[str]:
        """Parameters that have no effect, given the others. They are not tuned or logged."""
        return {"components", "whiten"} if self.reduction == "none" else set()

    def check_image(self, image: Image) -> None:
        if not image.has_positions and (self.kind != "spectra" or self.reduction == "mnf"):
            raise UserError(
                "These features are spatial, and a table of spectra has no pixel positions. "
                "Choose a spectral method, such as svm, kcrt or lnncrt."
            )

    def fit(self, image: Image) -> Self:
        """Learn the statistics of an image's valid pixels.

        Parameters
        ----------
        image : Image
            A scene's ``image``: its pixels without its labels.

        Returns
        -------
        self
        """
        self.check_image(image)
        self.spectral_ = fit_spectral_map(
            image, self.scaling, self.reduction, self.components, self.whiten
        )
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        """The features of some pixels.

        Parameters
        ----------
        image : Image
            Any with the bands of the one that was fitted.
        pixels : ndarray of shape (n,)
            Flat indices of valid pixels.

        Returns
        -------
        Views
        """
        return Views({SPECTRA: View.per_pixel(self.spectral_.at(image, pixels))})

    def measure(self, image: Image) -> Self:
        """After `fit`, find the radius by experiment, unless it is given or was measured."""
        if self.gives_radius or "measured_radius_" in vars(self):
            return self

        def extract(cube: np.ndarray) -> np.ndarray:
            probe = Image(cube, np.ones(cube.shape[:2], bool), recurs=False)
            views = subject.transform(probe, np.arange(probe.valid.size))
            return np.hstack([view.rows() for view in views.named.values()])

        try:
            subject = copy.deepcopy(self)  # A user's transform may remember what it is given.
            with warnings.catch_warnings(action="ignore"):
                self.measured_radius_ = measure_radius(extract, sample_of(image))
        except Exception:  # A user's code need not work on any image but their own.
            self.measured_radius_ = None
        return self

    @property
    def knows_overlap(self) -> bool:
        """Whether `sees` can be believed."""
        return self.known_radius is not None or type(self).sees is not Features.sees

    def sees(self, image: Image, mask: np.ndarray) -> np.ndarray:
        """The pixels whose window or superpixel holds a pixel of `mask`."""
        radius = self.radius if self.known_radius is None else self.known_radius
        return np.asarray(ndimage.maximum_filter(mask, 2 * radius + 1))


@cache
def _parameter_names(kind: type) -> list[str]:
    names: list[str] = []
    for owner in kind.__mro__[:-1]:
        if "__init__" in vars(owner):
            items = list(inspect.signature(vars(owner)["__init__"]).parameters.values())[1:]
            names += [i.name for i in items if i.kind in (i.POSITIONAL_OR_KEYWORD, i.KEYWORD_ONLY)]
            if not any(item.kind is item.VAR_KEYWORD for item in items):
                break
    return list(dict.fromkeys(names))
