"""Features from a plain function of the cube, or from a scikit-learn transformer."""

import copy
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from hsi_exp.data.scene import Image
from hsi_exp.errors import UserError, check_integer, unknown
from hsi_exp.features.base import Features
from hsi_exp.features.reach import agree, filled_cube
from hsi_exp.features.views import SPECTRA, View, Views

_CHOICES = (
    "Features are a function of the cube, a scikit-learn transformer such as PCA(10), "
    "or an instance of a subclass of hsi_exp's Features."
)


def as_features(given: object) -> Features:
    """`given` as Features: itself, or an adapter around a function or a transformer."""
    if isinstance(given, Features):
        return given
    if isinstance(given, type):
        raise UserError(f"The features are the class {given.__name__} itself. {_CHOICES}")
    if all(hasattr(given, name) for name in ("fit", "transform", "get_params")):
        return TransformerFeatures(given)
    if callable(given):
        return FunctionFeatures(given)
    lack = ", which has no transform method" if isinstance(given, BaseEstimator) else ""
    raise UserError(f"The features are of type {type(given).__name__}{lack}. {_CHOICES}")


class FunctionFeatures(Features):
    """The values of ``function(cube, **parameters)``, of shape (H, W, F) or (H, W).

    The function gets a float64 copy of the cube in the scene's units, in which each invalid pixel
    holds the spectrum of the nearest valid one. Its attribute ``radius``, if it has one, says how
    far it looks: a number, or a function of some of its parameters.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        #: The parameters that were set. The others keep the function's defaults.
        self.given: dict[str, Any] = {}
        self._defaults()

    @property
    def _plain(self) -> Any:
        return self.function.func if isinstance(self.function, partial) else self.function

    @property
    def name(self) -> str:
        return str(getattr(self._plain, "__name__", type(self._plain).__name__))

    def _defaults(self) -> dict[str, Any]:
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):  # Compiled functions may have none.
            return {}
        try:
            cube = signature.bind_partial(None).arguments
        except TypeError as error:
            raise UserError(f"{self.name} must take the cube as its first argument.") from error
        named = {
            name: item.default
            for name, item in signature.parameters.items()
            if name not in cube and item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)
        }
        return named | (self.function.keywords if isinstance(self.function, partial) else {})

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        values = self._defaults() | self.given
        return {k: None if v is inspect.Parameter.empty else v for k, v in values.items()}

    def set_params(self, **params: Any) -> Self:
        known = self._defaults()
        if strangers := set(params) - set(known):
            raise unknown(f"{self.name} parameter", min(strangers), known)
        self.given = self.given | params
        self.__dict__.pop("pictures_", None)
        return self

    def changed(self, **params: Any) -> Self:
        return self.__sklearn_clone__().set_params(**params)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "pictures_"}

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self.get_params().items())})"

    @property
    def gives_radius(self) -> bool:
        return hasattr(self.function, "radius") or hasattr(self._plain, "radius")

    @property
    def radius(self) -> int:
        radius: Any = getattr(self.function, "radius", getattr(self._plain, "radius", 0))
        if callable(radius):
            wanted = inspect.signature(radius).parameters
            radius = radius(**{k: v for k, v in self.get_params().items() if k in wanted})
        check_integer(f"{self.name}.radius", radius, 0)
        return int(radius)

    @property
    def reach(self) -> int:
        """An invalid pixel in a window's corner is filled from up to a diagonal farther out."""
        return self.radius + int(np.ceil(np.sqrt(2) * self.radius))

    @property
    def can_stream(self) -> bool:
        """A function has no fitted state, so any statistic of the cube would differ by tile."""
        return self.gives_radius

    @property
    def kind(self) -> str:
        return "spatial"

    def unused_parameters(self) -> set[str]:
        return set()

    def check_image(self, image: Image) -> None:
        """Whether the function suits a table shows only when it is called."""

    def fit(self, image: Image) -> Self:
        self.__dict__.pop("pictures_", None)
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        # The output lives no longer than this object or the image, and is never saved.
        pictures = self.__dict__.setdefault("pictures_", WeakKeyDictionary())
        if image not in pictures:
            pictures[image] = self._picture(image)
        output = pictures[image][pixels].astype(np.float64, copy=False)
        own = View.per_pixel(image.spectra(pixels))
        return Views({SPECTRA: own, "function": View.per_pixel(output)})

    def _picture(self, image: Image) -> np.ndarray:
        """A row for each pixel of the image."""
        rows, valid = self._call(filled_cube(image)), image.valid.ravel()
        _require_finite(self.name, np.isfinite(rows).all(axis=1)[valid])
        if not image.has_positions:
            order = np.random.default_rng(0).permutation(len(rows))
            shuffled = self._call(filled_cube(image)[order])
            if not agree(rows[order][valid[order]], shuffled[valid[order]]).all():
                raise UserError(
                    f"{self.name} depends on the order of the rows, and a table of spectra has no "
                    "pixel positions. Use a function that treats each spectrum alone."
                )
        return rows

    def _call(self, cube: np.ndarray) -> np.ndarray:
        for name, value in (self._defaults() | self.given).items():
            if value is inspect.Parameter.empty:
                raise UserError(
                    f"{self.name} needs a value for {name}. Give it a default, or search it."
                )
        height, width, _ = cube.shape
        output = _numbers(self.name, self.function(cube, **copy.deepcopy(self.given)))
        if output.shape[:2] != (height, width) or output.ndim > 3 or not output.size:
            raise UserError(
                f"{self.name} returned an array of shape {output.shape}. It must have the shape "
                f"({height}, {width}, features) or ({height}, {width})."
            )
        # A copy, since the function may write its next output into the same array.
        return np.array(output, order="C").reshape(height * width, -1)


class TransformerFeatures(Features):
    """A scikit-learn transformer of spectra in the scene's units, fitted on all valid pixels."""

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer
        for step in _steps(transformer):
            if isinstance(step, BaseEstimator) and get_tags(step).target_tags.required:
                raise _needs_labels(type(step).__name__)

    @property
    def name(self) -> str:
        return type(self.transformer).__name__

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return dict(self.transformer.get_params(deep=deep))

    def set_params(self, **params: Any) -> Self:
        known = self.get_params()
        for name in params:
            if name not in known and name.split("__")[0] not in params.keys() - {name}:
                raise unknown(f"{self.name} parameter", name, known)
        self.transformer = clone(self.transformer).set_params(**clone(params, safe=False))
        return self

    def changed(self, **params: Any) -> Self:
        return type(self)(self.__sklearn_clone__().set_params(**params).transformer)

    def __sklearn_clone__(self) -> Self:
        return type(self)(clone(self.transformer))

    def __repr__(self) -> str:
        return repr(self.transformer)

    def unused_parameters(self) -> set[str]:
        return set()

    def fit(self, image: Image) -> Self:
        self.transformer_ = clone(self.transformer)
        try:
            self.transformer_.fit(image.spectra(np.flatnonzero(image.valid)), None)
        except ValueError as error:
            if "requires y" in str(error):  # The tags of SelectKBest do not say so.
                raise _needs_labels(self.name) from error
            raise
        return self

    def transform(self, image: Image, pixels: np.ndarray) -> Views:
        rows = _numbers(self.name, self.transformer_.transform(image.spectra(pixels)))
        if rows.ndim != 2 or len(rows) != len(pixels) or not rows.size:
            raise UserError(
                f"{self.name} returned an array of shape {rows.shape} for {len(pixels):,} "
                "spectra. It must return a row of features for each."
            )
        _require_finite(self.name, np.isfinite(rows).all(axis=1))
        return Views({SPECTRA: View.per_pixel(rows.astype(np.float64, copy=False))})


def _needs_labels(name: str) -> UserError:
    return UserError(
        f"{name} needs labels, and features never see any. "
        "Put that step into a Pipeline that is given as the classifier."
    )


def _steps(transformer: Any) -> list[Any]:
    if isinstance(transformer, Pipeline):
        return [inner for _, step in transformer.steps for inner in _steps(step)]
    return [transformer]


def _numbers(name: str, output: Any) -> np.ndarray:
    if isinstance(output, np.ma.MaskedArray):
        output = np.ma.filled(output.astype(np.float64), np.nan)
    if not isinstance(output, tuple | list):
        array = np.asarray(output.toarray() if sparse.issparse(output) else output)
        if array.dtype.kind in "biuf":
            return array
    what = f"{output.dtype} values" if isinstance(output, np.ndarray) else type(output).__name__
    raise UserError(f"{name} returned {what}. It must return one array of real numbers.")


def _require_finite(name: str, finite: np.ndarray) -> None:
    if not finite.all():
        raise UserError(
            f"{name} returned NaN or infinity for {np.count_nonzero(~finite):,} valid pixels. "
            "Look for a division by zero or a logarithm of zero, or use numpy.nan_to_num."
        )
