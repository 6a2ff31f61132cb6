"""A user's own estimators, functions, scenes and arrays, in studies, YAML and make_method."""

import pickle
import re

import numpy as np
import optuna
import pytest
import yaml
from scipy import ndimage
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

import hsi_exp
from hsi_exp import SceneClassifier, UserError, make_method
from hsi_exp.config.building import estimator_of
from hsi_exp.config.compose import Composer
from hsi_exp.config.overrides import parse
from hsi_exp.config.study_file import load_study
from hsi_exp.studies.layout import plan_study

composer = Composer()
SEARCH = {"features__sigma": np.array([1.0, 2.0]), "classifier__svc__C": (1, 10)}
STEPS = "[{_target_: sklearn.preprocessing.StandardScaler}, {_target_: sklearn.svm.SVC}]"
PIPELINES = {
    "made": f"_target_: sklearn.pipeline.make_pipeline\n_args_: {STEPS}\n",
    "listed": "_target_: sklearn.pipeline.Pipeline\nsteps:\n"
    "- [scale, {_target_: sklearn.preprocessing.StandardScaler}]\n"
    "- [svc, {_target_: sklearn.svm.SVC}]\n",
    "factory": f"_target_: {__name__}.pipeline\n",
}


def smooth(cube, sigma=1.0):
    return ndimage.gaussian_filter(cube, (sigma, sigma, 0))


def pipeline():
    return make_pipeline(StandardScaler(), SVC())


def mine(**settings):
    return SceneClassifier(smooth, pipeline(), dict(SEARCH), **settings)


def planned(methods, *overrides, **plan):
    study = load_study({"methods": methods, "datasets": ["synthetic"], **plan}, parse(overrides))
    return plan_study(study, composer)


def estimators(*arguments, **plan):
    return [cell.repeats[0].estimator for cell in planned(*arguments, **plan)]


def test_settings_apply_to_an_estimator_as_to_a_preset_and_leave_it_unchanged():
    own = mine()
    before = pickle.dumps(own)
    settings = {
        "whole": {},
        "sharp": {"features.sigma": 0},
        "pinned": {"classifier": {"svc__C": np.float64(5)}},
        "axis": {"classifier.search.svc__gamma": np.logspace(-1, 0, 2)},
        "preset": {"features": "pca"},
        "object": {"classifier": KNeighborsClassifier(), "classifier.n_neighbors": 1},
        "part": {"classifier.svc": KNeighborsClassifier(1)},
    }
    whole, sharp, pinned, axis, preset, other, part = estimators({"mine": own}, settings=settings)
    assert whole.search == {"features__sigma": [1, 2], "classifier__svc__C": [1, 10]}
    assert (sharp.get_params()["features__sigma"], *sharp.search) == (0, "classifier__svc__C")
    assert (pinned.classifier["svc"].C, *pinned.search) == (5, "features__sigma")
    assert axis.search == whole.search | {"classifier__svc__gamma": [0.1, 1]}
    assert preset.features.reduction == "pca" and "features__sigma" not in preset.search
    assert (other.classifier.n_neighbors, *other.search) == (1, "features__sigma")
    assert (part.classifier["svc"].n_neighbors, *part.search) == (1, "features__sigma")
    assert pickle.dumps(own) == before


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ((), ("cv", 2, "aa")),
        (("tune.folds=3",), ("cv", 3, "aa")),
        (("tune=cv",), ("cv", 5, "oa")),
        (("tune=none",), ("none", 5, "oa")),
    ],
)
def test_an_estimators_tuning_holds_unless_another_is_given(overrides, expected):
    own = mine().set_params(tune__folds=2, tune__metric="aa")
    tuning = estimators([own], *overrides)[0].tune
    assert (tuning.mode, tuning.folds, tuning.metric) == expected


def test_weights_by_class_and_an_empty_search_are_values():
    changes = {"classifier.svc__class_weight": {1: 5.0}, "features.search": {}}
    (own,) = estimators([mine()], overrides=changes)
    assert own.classifier["svc"].class_weight == {1: 5.0}
    assert list(own.search) == ["classifier__svc__C"]


def test_an_estimators_holdout_reaches_the_split():
    assert planned([mine(tune="holdout")])[0].params["split.validation"] == 0.2


@pytest.mark.parametrize("name", ["mwasck", "wsskcrt", "auto"])
def test_make_methods_estimator_is_planned_as_its_preset(name):
    preset, own = planned({name: {}, "own": make_method(name)})
    differing = {key for key, _ in preset.params.items() ^ own.params.items()}
    assert differing == {"method", "features", "classifier"}
    assert preset.repeats[0].estimator.search == own.repeats[0].estimator.search


@pytest.mark.parametrize("values", [np.arange(1, 3), (1, 2), range(1, 3), [np.int64(1), 2]])
def test_a_sweep_is_any_sequence(values):
    cells = planned({"mine": mine()}, sweep={"features.sigma": values})
    assert [(c.setting, c.params["features.sigma"]) for c in cells] == [
        ("sigma=1", 1),
        ("sigma=2", 2),
    ]


def test_lists_name_their_objects(small_scene):
    methods = ["crc", SVC(), SVC(C=2), pipeline(), mine(), mine(title="Mine")]
    names = ["crc", "SVC", "SVC 2", "StandardScaler+SVC", "smooth+StandardScaler+SVC", "Mine"]
    assert [cell.method for cell in planned(methods)] == names
    pair = small_scene.cube, small_scene.labels
    cells = planned("crc", datasets=["synthetic", small_scene, pair])
    assert [cell.dataset for cell in cells] == ["synthetic", "synthetic 2", "scene"]


def test_scenes_and_arrays_that_print_alike_stay_apart(small_scene):
    cube, labels = small_scene.cube, small_scene.labels
    changed = cube.copy()
    changed[15, 13, 6] += 1
    datasets = {
        "scene": small_scene,
        "pair": (cube, labels),
        "keys": {"dataset.image": changed, "dataset.labels": labels},
        "fewer": {"dataset": small_scene, "dataset.keep_classes": [1, 2]},
    }
    cells = planned(SVC(), datasets=datasets)
    assert [cell.dataset for cell in cells] == list(datasets)
    for cell, expected in zip(cells, (cube, cube, changed, cube), strict=True):
        np.testing.assert_array_equal(cell.repeats[0].scene.cube, expected)
    assert cells[3].class_ids == [1, 2]
    assert (
        "array of shape (30, 26, 12)"
        in yaml.safe_load(cells[1].config)["dataset"]["image"]["_object_"]
    )


def test_what_is_stored_names_objects_without_addresses(small_scene):
    steps = make_pipeline(MinMaxScaler(), SelectKBest(k=3), SVC())
    own = SceneClassifier(lambda cube: cube, steps)
    overrides = {"classifier.minmaxscaler__feature_range": (-1, 1)}
    (cell,) = planned({"mine": own}, datasets=small_scene, overrides=overrides)
    assert not re.search("0x[0-9a-f]{6}", f"{cell.params}{cell.config}")
    assert cell.params.items() >= {
        ("classifier.steps", "minmaxscaler, selectkbest, svc"),
        ("classifier.selectkbest__score_func", "f_classif"),
        ("classifier.minmaxscaler__feature_range", "(-1, 1)"),
        ("classifier.svc", "SVC"),
        ("classifier.svc__C", 1.0),
    }
    stored = yaml.safe_load(cell.config)
    for group in ("method", "features", "classifier", "dataset"):
        assert "_object_" in stored[group] and "_target_" not in stored[group]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"methods": {"mine": SVC}}, r"The method mine is .* such as SVC\(\)"),
        ({"methods": [smooth]}, "The method smooth is .*SceneClassifier"),
        ({"methods": [PCA()]}, "For PCA: .*classifier"),
        ({"datasets": {"farm": np.ones((4, 4, 3))}}, r"a pair \(cube, labels\)"),
        ({"overrides": {"features.sgima": 1}}, "For mine: .*Did you mean 'features.sigma'"),
        ({"overrides": {"classifier.svc__c": 1}}, "Did you mean 'classifier.svc__C'"),
        ({"overrides": {"split.fraction": SVC()}}, "split.fraction takes a number"),
        ({"sweep": {"features.sigma": range(10**12)}}, "limit"),
    ],
)
def test_mistakes_with_objects(plan, message):
    with pytest.raises(UserError, match=message):
        planned(**{"methods": {"mine": mine()}} | plan)


@pytest.mark.parametrize("form", PIPELINES)
def test_a_pipelines_parameters_from_yaml_and_the_command_line(form, tmp_path, small_scene):
    (tmp_path / "classifier").mkdir()
    text = PIPELINES[form] + "svc__gamma: 0.5\nsearch: {svc__C: [1.0e-6, 10]}\n"
    (tmp_path / "classifier/piped.yaml").write_text(text)
    own = Composer(tmp_path)

    def built(*overrides):
        return estimator_of(own(parse(["method=svm", "classifier=piped", *overrides])))

    fitted = built("features.scaling=max").fit(small_scene)
    assert fitted.best_params_ == {"classifier__svc__C": 10}
    assert fitted.model_.classifier["svc"].gamma == 0.5
    pinned = built("classifier.svc__C=3")
    assert pinned.classifier["svc"].C == 3 and "classifier__svc__C" not in pinned.search
    assert built("classifier.search.svc__C=[2,4]").search["classifier__svc__C"] == [2, 4]
    for key in ("classifier.svc__", "classifier.search.svc__"):
        with pytest.raises(UserError, match=f"Did you mean '{key}gamma'"):
            built(f"{key}gama=[1]", "tune=none")


def test_features_may_name_a_function_or_a_transformer(small_scene):
    for target, name in (
        (f"{__name__}.smooth", "sigma"),
        ("sklearn.decomposition.PCA", "n_components"),
    ):
        chosen = ["method=svm", f"features._target_={target}"]
        pinned = estimator_of(composer(parse([*chosen, f"features.{name}=3"])))
        assert pinned.features.get_params()[name] == 3
        searched = estimator_of(composer(parse([*chosen, f"features.search.{name}=[2,3]"])))
        searched.set_params(classifier__C=10, classifier__sigma=1)
        assert list(searched.fit(small_scene).best_params_) == [f"features__{name}"]
        with pytest.raises(UserError, match=f"Did you mean 'features.{name}'"):
            estimator_of(composer(parse([*chosen, f"features.{name}s=3"])))


@pytest.mark.parametrize(
    "axis", [np.logspace(1, 2, 2), (10, 100), optuna.distributions.FloatDistribution(10, 100)]
)
def test_make_method_takes_objects_and_any_axis(axis, small_scene):
    model = make_method(
        "svm",
        features=smooth,
        features__sigma=2,
        classifier=pipeline(),
        classifier__search__svc__C=axis,
        tune__trials=2,
        tune__folds=2,
    ).fit(small_scene)
    assert list(model.best_params_) == ["classifier__svc__C"]
    assert 10 <= model.best_params_["classifier__svc__C"] <= 100
    assert model.model_.features.get_params() == {"sigma": 2}


@pytest.mark.parametrize(
    ("sweep", "named"),
    [
        ("method=crc,svm classifier.lam=0.1,1", "For method=svm, classifier.lam=0.1: Unknown key"),
        ("method=crc classifier.lam=1,-1", "For classifier.lam=-1: classifier.lam must"),
        ("method=crc split.fraction=0.1,7", "For split.fraction=7: split.fraction must"),
    ],
)
def test_a_refused_point_is_named(sweep, named, cli):
    assert named in cli("run", "-m", "dataset=synthetic", *sweep.split(), status=2)


@pytest.mark.slow
def test_a_study_of_objects_is_tracked_and_rebuilt(small_scene, cli):
    fitted = mine(tune="none").fit(small_scene)
    plan = {
        "methods": {"mine": fitted, "bare": pipeline()},
        "datasets": {"farm": small_scene},
        "sweep": {"classifier.svc": [SVC(C=1e-6), SVC(C=10)]},
    }
    study = hsi_exp.run_study(plan, "maps=false", "parallel.jobs=1")
    assert study.results.method.tolist() == ["mine", "mine", "bare", "bare"]
    assert study.results.oa[0] < 0.6 < study.results.oa[1]
    columns = ["dataset", "method", "setting", "oa"]
    assert hsi_exp.load_results()[columns].equals(study.results[columns])
    cli("report", "study", "output=again")
    tables = (study.output.parents[1] / "again/tables.md").read_text("utf-8")
    assert tables == (study.output / "tables.md").read_text("utf-8")
    assert "mine, classifier.svc=SVC(C=10)" in tables
