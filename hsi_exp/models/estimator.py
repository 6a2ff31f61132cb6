"""The scikit-learn estimator that both `make_method` and the commands use."""

import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from hsi_exp.classifiers.base import classifier_input
from hsi_exp.data.readers.raster import Raster
from hsi_exp.data.scene import Scene
from hsi_exp.errors import UnsuitableError, UserError, check_integer, unknown
from hsi_exp.features.base import Features
from hsi_exp.models import inputs
from hsi_exp.models.matching import match
from hsi_exp.models.storage import write_model
from hsi_exp.models.streaming import classify
from hsi_exp.models.trained import TrainedModel
from hsi_exp.runtime.display import html_table
from hsi_exp.runtime.files import PathLike, user_path
from hsi_exp.runtime.notes import Progress, note, progress_bar
from hsi_exp.runtime.presets import build_preset
from hsi_exp.runtime.threads import single_blas_thread
from hsi_exp.tuning.folds import held_out_groups, scene_folds, shortfall
from hsi_exp.tuning.method import Method, python_name
from hsi_exp.tuning.settings import Tuning
from hsi_exp.tuning.space import parse_axis

if TYPE_CHECKING:
    import optuna


class SceneClassifier(ClassifierMixin, BaseEstimator):
    """Features, a classifier and their tuning, as one estimator for whole images.

    :func:`make_method` builds one from a preset. A parameter that is given to ``set_params``
    leaves the search, so tuning never overwrites it.

    Parameters
    ----------
    features : ~hsi_exp.features.base.Features
        They are fitted on the whole image, and see no label.
    classifier : sklearn.base.BaseEstimator
        Any scikit-learn classifier.
    search : dict, optional
        The values to try, by names such as ``"classifier__lam"``: a list, or a range such as
        ``"1..9"`` or ``"1e-4..1 log"``.
    tune : {"cv", "holdout", "none"} or ~hsi_exp.tuning.settings.Tuning, default="cv"
        How values are chosen. Its settings have names such as ``tune__folds``.
    random_state : int or None, default=0
        Seeds the folds, the search, and each step whose own ``random_state`` is None.
    title : str, default="Custom"
        The method's name in legends and summaries.
    progress : bool, default=True
        Whether long work shows a bar in a terminal or a notebook.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes that it was trained on.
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
    """

    def __init__(
        self,
        features: Features,
        classifier: BaseEstimator,
        search: Mapping[str, Any] | None = None,
        tune: str | Tuning = "cv",
        random_state: int | None = 0,
        title: str = "Custom",
        progress: bool = True,
    ) -> None:
        self.features = features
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
            if name not in known and name.split("__")[0] not in params.keys() - {name}:
                raise unknown("parameter", name, known, list_all=False)
        super().set_params(**{name: v for name, v in params.items() if name not in tuning})
        if changes := {tuning[name]: v for name, v in params.items() if name in tuning}:
            self.tune = replace(self.tuning(), **changes)
        if self.search and "search" not in params:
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
            on. By default it holds out a share of y.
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
            raise UserError(f"Training needs two classes, and y has {len(scene.class_ids)}.")
        self.notes_: list[str] = [] if isinstance(X, Scene) else list(scene.notes)
        self.seconds_: dict[str, float] = {}
        held = None
        if validation is not None and self.tuning().mode == "holdout":
            held = inputs.training_scene(X, validation)
        with self._working("Fitting", on_progress) as report:
            with self._stage("tune", report):
                grouping = None if groups is None else inputs.on_grid(scene, groups, "groups")
                tuned_on = (
                    scene
                    if searched is None
                    else inputs.training_scene(
                        scene, inputs.on_grid(scene, searched, "searched") > 0
                    )
                )
                method, trials = self._tuned(tuned_on, held, grouping, buffer, journal, report)
            train = np.flatnonzero(scene.labelled)
            with self._stage("features", report):
                views = method.features.fit(scene.image).transform(scene.image, train)
            with self._stage("fit", report):
                samples = classifier_input(method.classifier, views)
                options = {}
                if grouping is not None and getattr(method.classifier, "validates_itself", False):
                    places = np.argwhere(scene.labelled)
                    options["held_out"] = held_out_groups(places, grouping.ravel()[train], buffer)
                method.classifier.fit(samples, scene.labels.ravel()[train], **options)
        self.model_ = TrainedModel.of(method.features, method.classifier, self.title, scene)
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
        check_is_fitted(self, "model_")
        model = self.model_
        if isinstance(X, Scene):
            raster, shape = Raster.of_scene(X), X.valid.shape
        else:
            array = inputs.as_array(X)
            raster = inputs.as_raster(array, model.read_options.get("nodata"))
            shape = array.shape[:-1]
        matched = match(model, raster)
        for message in matched.notes:
            note(message)
        with self._working("Classifying", None) as report:
            if (
                isinstance(X, Scene)
                and matched.raster is raster
                and np.array_equal(matched.bands, X.bands)
            ):
                model.features.check_image(X.image)
                labels = model.classify(X.image, X.valid, lambda share: report("pixels", share))
            else:
                labels = np.concatenate([strip.labels for strip in classify(model, matched)])
        if model.text_labels:  # Their ids count from 1.
            labels = np.array(["", *model.class_names])[labels]
        return labels.reshape(shape)

    def score(self, X: Any, y: Any = None) -> float:
        """The overall accuracy on the labelled pixels.

        Parameters
        ----------
        X : Scene, or array of shape (H, W, B) or (n, B)
            As for ``predict``.
        y : array of shape (H, W) or (n,), optional
            The test labels or the test mask, in a form that ``fit`` takes.

        Returns
        -------
        float
            From 0 to 1.
        """
        tested = inputs.training_scene(X, y)
        truth = np.asarray(y) if inputs.holds_text(y) else tested.labels
        right = self.predict(X).ravel() == truth.ravel()
        return float(right[tested.labelled.ravel()].mean())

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
            raise UserError(f"The classifier cannot be saved without pickle: {error}") from error

    @property
    def classes_(self) -> np.ndarray:
        return np.array(
            self.model_.class_names if self.model_.text_labels else self.model_.class_ids
        )

    @property
    def best_params_(self) -> dict[str, Any]:
        return {python_name(name): v for name, v in self._chosen_trial().items() if "." in name}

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
        method = Method(self.features, self.classifier).bound(scene)
        method.check_pairing()
        try:
            method.features.check_image(scene.image)
        except UserError as error:
            raise UnsuitableError(str(error)) from error
        if self.tuning().mode == "none":
            return method
        written = {name.replace("__", ".", 1): axis for name, axis in (self.search or {}).items()}
        if strangers := set(written) - set(method.parameters_as_set()):
            raise UserError(f"The search names {min(strangers)}, which is not a parameter.")
        return method.searching({n: parse_axis(n, a, scene) for n, a in written.items()})

    def _tuned(
        self,
        scene: Scene,
        held: Scene | None,
        groups: np.ndarray | None,
        buffer: int,
        journal: PathLike | None,
        report: Progress,
    ) -> tuple[Method, list[dict[str, Any]]]:
        seed, tuning = self.random_state, self.tuning()
        if seed is None:
            seed = check_random_state(None).randint(2**31)
        check_integer("random_state", seed, 0)
        method = self.method_for(scene).seeded(int(seed))
        if not method.space and not (tuning.always and tuning.mode != "none"):
            return method, []
        pixels, labels, folds = scene_folds(tuning, scene, held, groups, buffer, seed)
        if lack := shortfall(labels, folds):
            self.notes_.append(
                f"Too few training pixels to tune: {lack}. Used the configured values."
            )
            return method, []
        from hsi_exp.tuning.search import Objective, tune

        objective = Objective(method, scene.image, pixels, labels, folds, tuning.metric, seed)
        path = None if journal is None else user_path(journal)
        tuned = tune(objective, tuning, seed, path, lambda share: report("tune", share))
        self.notes_ += tuned.notes
        return method.at(tuned.parameters), tuned.trials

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

    @contextmanager
    def _stage(self, name: str, report: Progress) -> Iterator[None]:
        report(name, 0.0)
        started = time.perf_counter()
        yield
        self.seconds_[name] = time.perf_counter() - started

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:
        shown: Any = getattr(self, "model_", self)
        rows = [(step.title(), getattr(shown, step)) for step in ("features", "classifier")]
        if shown is self:
            searched = {} if self.tuning().mode == "none" else self.search or {}
            rows += [(f"Searches {name}", axis) for name, axis in searched.items()]
            return html_table(f"{self.title}, not fitted", rows)
        rows += [("Trained on", shown.origin), ("Classes", ", ".join(shown.class_names))]
        rows += [(f"Tuned {name}", value) for name, value in self.best_params_.items()]
        rows += [(f"Weight of {name}", f"{weight:.2f}") for name, weight in self.weights_.items()]
        if shown.trials:
            rows.append(("Validation", f"{self.best_score_:.2%}, of {len(shown.trials)} trials"))
        return html_table(self.title, rows)


def check_steps(features: object, classifier: object) -> None:
    if not isinstance(features, Features):
        raise UserError("The features must be of a subclass of hsi_exp's Features.")
    if not (isinstance(classifier, BaseEstimator) and hasattr(classifier, "predict")):
        raise UserError("The classifier must be a scikit-learn classifier.")
