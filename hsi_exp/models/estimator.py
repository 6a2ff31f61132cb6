"""The scikit-learn estimator that both `make_method` and the commands use."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from hsi_exp.data.scene import Scene
from hsi_exp.errors import UserError, check_integer, unknown
from hsi_exp.features.adapters import as_features
from hsi_exp.features.base import Features
from hsi_exp.loading.common.raster import Raster
from hsi_exp.models import inputs
from hsi_exp.models.calibration import require_probabilities
from hsi_exp.models.familiar import Tally
from hsi_exp.models.matching import as_in_training, match
from hsi_exp.models.steps import check_steps, checked_method, with_search
from hsi_exp.models.storage import write_model
from hsi_exp.models.streaming import classify
from hsi_exp.models.summary import summary_html
from hsi_exp.models.trained import Beside, TrainedModel
from hsi_exp.models.training import Training
from hsi_exp.runtime.files import PathLike, user_path
from hsi_exp.runtime.notes import Progress, note, progress_bar
from hsi_exp.runtime.randomness import seeded_globals
from hsi_exp.runtime.shipped import build_preset
from hsi_exp.runtime.threads import single_blas_thread
from hsi_exp.tuning.method import Method, python_name, tried_values
from hsi_exp.tuning.settings import Tuning

if TYPE_CHECKING:
    import optuna


class SceneClassifier(ClassifierMixin, BaseEstimator):
    """Features, a classifier and their tuning, as one estimator for whole images.

    :func:`make_method` builds one from a preset. A parameter that is given to ``set_params``
    leaves the search, so tuning never overwrites it.

    Parameters
    ----------
    features : callable, transformer or ~hsi_exp.features.Features
        A function such as ``smooth(cube, sigma=1)`` that returns (H, W, F) values, a scikit-learn
        transformer of spectra, or Features. They are given the whole image, and see no label.
    classifier : sklearn.base.BaseEstimator
        Any scikit-learn classifier, or a Pipeline that ends in one.
    search : dict, optional
        The values to try, by names such as ``"features__sigma"`` or ``"classifier__svc__C"``: a
        list, tuple, range or array; an Optuna distribution; or a range such as ``"1..9"`` or
        ``"1e-4..1 log"``. A trial that raises an error is counted, and the search goes on.
    tune : {"cv", "holdout", "none"} or ~hsi_exp.tuning.settings.Tuning, default="cv"
        How values are chosen. Its settings have names such as ``tune__folds``.
    random_state : int or None, default=0
        Seeds the folds, the search, and each step whose own ``random_state`` is None. It also
        seeds the global generators of NumPy, Python and PyTorch while your own steps run.
    title : str, default="Custom"
        The method's name in legends and summaries.
    progress : bool, default=True
        Whether long work shows a bar in a terminal or a notebook.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes that it was trained on.
    n_features_in_ : int
        The number of bands that it was trained on.
    feature_names_in_ : ndarray of shape (n_columns,)
        The columns of the DataFrame that it was trained on. Later ones are matched by name.
    best_params_ : dict
        The tuned values, as ``set_params`` takes them. Empty if nothing was tuned.
    best_score_ : float or None
        Their validation score.
    study_ : optuna.Study or None
        The trials of the search.
    weights_ : dict
        The weight that ``auto`` gave to each of its experts. Empty for other methods.
    model_ : TrainedModel
        Its ``features`` and ``classifier`` are the fitted ones.
    notes_ : list of str
        What ``fit`` had to assume or leave out.
    seconds_ : dict
        The time of each stage of ``fit``.

    Examples
    --------
    >>> import hsi_exp
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from hsi_exp.features.filters import FilteredSpectra
    >>> scene = hsi_exp.load_scene("synthetic")
    >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene)
    >>> model = hsi_exp.SceneClassifier(
    ...     FilteredSpectra(filter="mean"), KNeighborsClassifier(), {"features__window": [1, 5]}
    ... )
    >>> model.fit(scene, scene.labels * train).best_params_
    {'features__window': 5}
    >>> model.predict(scene).shape
    (64, 64)

    The features may be a plain function, whose arguments can be searched.

    >>> from scipy.ndimage import gaussian_filter
    >>> def smooth(cube, sigma=1):
    ...     return gaussian_filter(cube, (sigma, sigma, 0))
    >>> model = hsi_exp.SceneClassifier(smooth, KNeighborsClassifier(), {"features__sigma": (0, 1)})
    >>> model.fit(scene, train).best_params_
    {'features__sigma': 1}
    """

    def __init__(
        self,
        features: Features | BaseEstimator | Callable[..., Any],
        classifier: BaseEstimator,
        search: Mapping[str, Any] | None = None,
        tune: str | Tuning = "cv",
        random_state: int | None = 0,
        title: str = "Custom",
        progress: bool = True,
    ) -> None:
        self.features: Any = features
        self.classifier = classifier
        self.search = search
        self.tune = tune
        self.random_state = random_state
        self.title = title
        self.progress = progress

    @classmethod
    def of(cls, model: TrainedModel) -> Self:
        """A fitted estimator for a model that was saved. Fitting it again keeps its parameters."""
        estimator = cls(clone(model.features), clone(model.classifier), tune="none")
        estimator.title, estimator.model_ = model.title, model
        return estimator

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, by scikit-learn's names.

        Parameters
        ----------
        deep : bool, default=True
            Also those of the steps, and the arguments of a function that gives the features.

        Returns
        -------
        dict
        """
        params: dict[str, Any] = super().get_params(deep)
        if deep and _is_function(self.features):
            with suppress(UserError):  # It is for `fit` to refuse unusable features.
                arguments = as_features(self.features).get_params()
                params |= {f"features__{name}": value for name, value in arguments.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, and take them out of the search.

        Parameters
        ----------
        **params
            By scikit-learn's names, such as ``features__window=9``.

        Returns
        -------
        self
        """
        tuning = {f"tune__{item.name}": item.name for item in fields(Tuning)}
        known = [*self.get_params(), *tuning]
        for name in params:
            if name not in known and not any(name.startswith(f"{step}__") for step in params):
                raise unknown("parameter", name, known, list_all=False)
        own = {name: value for name, value in params.items() if name not in tuning}
        features = own.get("features", self.features)
        if _is_function(features) and any(name.startswith("features__") for name in own):
            own["features"] = as_features(features)  # A function cannot hold the values itself.
        super().set_params(**own)
        if changes := {tuning[name]: v for name, v in params.items() if name in tuning}:
            self.tune = replace(self.tuning(), **changes)
        if "search" not in params and isinstance(self.search, Mapping):
            self.search = {
                name: axis
                for name, axis in self.search.items()
                if name not in params and name.split("__")[0] not in params
            }
        return self

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        validation: Any = None,
        groups: Any = None,
        buffer: int = 0,
        searched: Any = None,
        journal: PathLike | None = None,
        on_progress: Progress | None = None,
    ) -> Self:
        """Tune on the training pixels, and then train on all of them.

        Parameters
        ----------
        X : Scene, or array of shape (H, W, B) or (n, B)
            The whole image, or a table of spectra.
        y : array of shape (H, W) or (n,), optional
            Class ids, with 0 for none; or booleans that choose among the scene's own labels, all
            of which are the default. With (n, B) spectra every row has a label, which may be text.
        validation : array of shape (H, W), optional
            Further labels, in the form of y, that ``tune="holdout"`` scores and does not train
            on. By default it holds out a share of y. With `groups`, none of its groups may be in y.
        groups : array of shape (H, W) or (n,), optional
            Tuning holds out whole groups, such as ``scene.fields``. Give them if the model is
            to be used away from its training pixels.
        buffer : int, default=0
            Tuning also sets aside the training pixels this near to a held-out group.
        searched : array of shape (H, W), optional
            A mask of the training pixels that tuning uses, where all would be too slow.
        journal : path, optional
            A file of the finished trials, from which an interrupted search goes on. It is for one
            search on one set of pixels.
        on_progress : callable, optional
            Told the stage and the share of it that is done, in the place of the bar.

        Returns
        -------
        self
        """
        scene = inputs.training_scene(X, y)
        if len(scene.class_ids) < 2:
            found = "one class" if scene.class_ids else "none"
            raise UserError(f"Training needs two classes, and y has {found}.")
        seed, tuning = self._seed(), self.tuning()
        notes = [] if isinstance(X, Scene) else list(scene.notes)
        held = None
        if validation is not None and tuning.mode == "holdout":
            held = inputs.training_scene(X, validation)
        elif validation is not None and not np.isin(validation, [0, scene.unlabelled]).all():
            notes.append(
                f"The validation pixels were not used, since tune is {tuning.mode}. "
                "Only tune=holdout scores them."
            )
        grouping = None if groups is None else inputs.on_grid(scene, groups, "groups")
        tuned_on = scene
        if searched is not None:
            tuned_on = inputs.training_scene(scene, inputs.on_grid(scene, searched, "searched") > 0)
        path = None if journal is None else user_path(journal)
        with seeded_globals(seed, self), self._working("Fitting", on_progress) as report:
            work = Training(seed=seed, groups=grouping, buffer=buffer, report=report, notes=notes)
            with work.stage("tune"):
                method = self.method_for(tuned_on).seeded(seed)
                counts = int(scene.labelled.sum()), int(tuned_on.labelled.sum())
                method.check_label_count(*counts, tuning, buffer)
                method, trials = work.tuned(method, tuning, tuned_on, held, path)
            self.model_ = work.trained(method, scene, self.title)
        self.notes_, self.seconds_ = work.notes, work.seconds
        self.model_.trials, self.model_.text_labels = trials, inputs.holds_text(y)
        if on_progress is None:  # A caller that follows the work also reports on it.
            for message in self.notes_:
                note(message)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Classify every valid pixel.

        Parameters
        ----------
        X : Scene, or array of shape (H, W, B) or (n, B)
            The training image, or another with its bands and units.

        Returns
        -------
        ndarray of shape (H, W) or (n,)
            Class ids. Invalid pixels are 0, or the scene's `unlabelled` if 0 is a class.
        """
        labels, model = self._classified(self._with_own_columns(X)), self.model_
        if not model.text_labels:
            return labels
        places = np.where(labels == model.blank, 0, np.searchsorted(model.class_ids, labels) + 1)
        return np.asarray(np.array(["", *model.class_names])[places])

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's probability, calibrated on training pixels that ``fit`` held out.

        A pixel's probabilities sum to 1, and the largest is that of the class from ``predict``.

        Parameters
        ----------
        X : Scene, or array of shape (H, W, B) or (n, B)
            As for ``predict``.

        Returns
        -------
        ndarray of float32, of shape (H, W, n_classes) or (n, n_classes)
            In the order of ``classes_``. Invalid pixels hold NaN.

        Examples
        --------
        >>> import hsi_exp
        >>> scene = hsi_exp.load_scene("synthetic", height=30, width=30)
        >>> train, test = hsi_exp.make_split("per_class", count=10).masks(scene)
        >>> model = hsi_exp.make_method("auto").fit(scene, train)
        >>> model.predict_proba(scene).shape == (30, 30, len(model.classes_))
        True
        """
        X = self._with_own_columns(X)
        require_probabilities(self.model_)
        return self._classified(X, probabilities=True)

    def _with_own_columns(self, X: Any) -> Any:
        check_is_fitted(self, "model_")
        return inputs.with_columns(X, self.model_.band_names, hasattr(self, "feature_names_in_"))

    def _classified(self, X: Any, probabilities: bool = False) -> np.ndarray:
        """Each pixel's class id, or its probabilities."""
        model = self.model_
        if isinstance(X, Scene):
            X = as_in_training(model, X)
            raster, shape = Raster.of_scene(X), X.valid.shape
        else:
            array = inputs.as_array(X)
            raster = inputs.as_raster(array, model.read_options.get("nodata"))
            raster.band_names, shape = inputs.column_names(X), array.shape[:-1]
            if array.ndim == 2 and array.shape[1] not in (len(model.bands), model.file_bands):
                raise UserError(
                    f"The bands differ: X has {array.shape[1]} features, but SceneClassifier is "
                    f"expecting {self.n_features_in_} features as input."
                )
        matched = match(model, raster)
        for message in matched.notes:
            note(message)
        layers = ["probabilities"] if probabilities else []
        shares = np.full((*raster.shape[:2], len(layers) * len(model.class_ids)), np.nan, "float32")
        with model.seeded(), self._working("Classifying", None) as report:
            if (
                isinstance(X, Scene)
                and matched.raster is raster
                and np.array_equal(matched.bands, X.bands)
            ):
                model.features.check_image(X.image)
                beside = Beside(shares, model.decide) if probabilities else None
                labels = model.classify(X.image, X.valid, partial(report, "pixels"), beside)
                tally = Tally(model.familiar)
                tally.estimate(X.image, np.flatnonzero(X.valid))
                tally.note_if_large(X.name)
            else:
                labels = np.full(raster.shape[:2], model.blank)
                for strip in classify(model, matched, layers):
                    labels[strip.rows] = strip.labels
                    if probabilities:
                        shares[strip.rows] = strip.layers["probabilities"]
                    report("pixels", strip.rows.stop / len(labels))
        return shares.reshape(*shape, -1) if probabilities else labels.reshape(shape)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The overall accuracy on the labelled pixels. Classes that have names match by name.

        Parameters
        ----------
        X : Scene, or array of shape (H, W, B) or (n, B)
            As for ``predict``.
        y : array of shape (H, W) or (n,), optional
            The test labels or the test mask, in a form that ``fit`` takes.
        sample_weight : array of shape (H, W) or (n,), optional
            How much each pixel counts. By default all count alike.

        Returns
        -------
        float
            From 0 to 1.
        """
        X = self._with_own_columns(X)
        tested = inputs.training_scene(X, y)
        weights = inputs.weights_of(tested, sample_weight)
        known = dict(zip(self.model_.class_ids, self.model_.class_names, strict=True))
        if inputs.holds_text(y) and all(name == f"Class {i}" for i, name in known.items()):
            raise UserError("y holds names, and the model's classes have only ids. Give y as ids.")
        if self.model_.text_labels and not tested.class_names:  # Its names may be numbers.
            names = {i: str(i) for i in tested.class_ids}
            tested = replace(tested, class_names=names, numbered_here=True)
        right = self._classified(X).ravel() == inputs.ids_in_model(tested, known).ravel()
        return float(np.average(right[tested.labelled.ravel()], weights=weights))

    def save(self, folder: PathLike) -> None:
        """Write the fitted model, for :func:`load_model` and ``hsi-exp predict``.

        Parameters
        ----------
        folder : str or path
            A new folder, or that of a model to replace.
        """
        check_is_fitted(self, "model_")
        try:
            write_model(self.model_, user_path(folder))
        except TypeError as error:
            raise UserError(f"The model cannot be saved: {error}") from error

    @property
    def classes_(self) -> np.ndarray:
        return np.array(
            self.model_.class_names if self.model_.text_labels else self.model_.class_ids
        )

    @property
    def n_features_in_(self) -> int:
        return len(self.model_.bands)

    @property
    def feature_names_in_(self) -> np.ndarray:
        columns = self.model_.read_options.get("band_columns")
        if not isinstance(columns, list) or not set(self.model_.band_names or [""]) <= set(columns):
            raise AttributeError("The model was not trained on named columns.")
        return np.array(columns, object)

    @property
    def best_params_(self) -> dict[str, Any]:
        chosen = tried_values(self._chosen_trial())
        # The trials hold a tuple as a list and an estimator as text. The steps hold the real ones.
        if recorded := [n for n, value in chosen.items() if isinstance(value, str | list | dict)]:
            real = Method(self.model_.features, self.model_.classifier).parameters_as_set()
            chosen |= {name: clone(real[name], safe=False) for name in recorded if name in real}
        return {python_name(name): value for name, value in chosen.items()}

    @property
    def best_score_(self) -> float | None:
        return self._chosen_trial().get("score")

    @property
    def weights_(self) -> dict[str, float]:
        return dict(getattr(self.model_.classifier, "expert_weights_", {}))

    @property
    def study_(self) -> "optuna.Study | None":
        from hsi_exp.tuning.history import as_study

        return as_study(self.model_.trials) if self.model_.trials else None

    def tuning(self) -> Tuning:
        """The settings that `tune` stands for."""
        return self.tune if isinstance(self.tune, Tuning) else build_preset("tune", self.tune, {})

    def method_for(self, scene: Scene) -> Method:
        """The checked steps and search space, with numbers for what depends on the scene."""
        check_steps(self.features, self.classifier)
        method = checked_method(self.features, self.classifier, scene)
        if self.tuning().mode == "none":
            return method
        return with_search(method, self.search or {}, scene)

    def _seed(self) -> int:
        if self.random_state is None:
            return int(check_random_state(None).randint(2**31))
        check_integer("random_state", self.random_state, 0)
        return int(self.random_state)

    def _chosen_trial(self) -> dict[str, Any]:
        return next((trial for trial in self.model_.trials if trial["chosen"]), {})

    @contextmanager
    def _working(self, what: str, on_progress: Progress | None) -> Iterator[Progress]:
        with (
            progress_bar(what, 100, self.progress and on_progress is None) as bar,
            single_blas_thread(),
            warnings.catch_warnings(),
        ):
            # Searches visit hopeless parameters, and few labels look like regression to sklearn.
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.filterwarnings("ignore", "The number of unique classes")
            yield on_progress or bar.at

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        return summary_html(self)


def _is_function(features: object) -> bool:
    return callable(features) and not hasattr(features, "get_params")
