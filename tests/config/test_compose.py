import pytest
import scipy.io

from hsi_exp import UserError
from hsi_exp.config.compose import Composer
from hsi_exp.config.overrides import parse, parse_sweep
from hsi_exp.studies.plan import Planner
from tests.helpers import TINY, config, method_of, repeat_of


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("nrs", {"classifier.lam": 7, "classifier.classwise": True, "features.scaling": "max"}),
        ("lnncrc", {"classifier.lam": 0.03, "classifier.neighbors": 40}),
        ("lnncrt", {"classifier.lam": 0.3, "classifier.nearest_classes": 4}),
        ("kcrt_ck", {"classifier.lam": 0.01, "features.window": 5, "features.filter": "mean"}),
        ("wsskcrt", {"features.window": 9, "features.scaling": "amplitude"}),
        ("wssdkcrt", {"classifier.lam": 1e-3, "classifier.beta": 1e-4, "features.window": 7}),
    ],
)
def test_presets_hold_the_papers_values(method, expected):
    assert expected.items() <= method_of(*TINY, f"method={method}").parameters().items()


def test_a_replaced_step_brings_its_own_parameters_and_space():
    replaced = method_of(*TINY, "method=jdkcrt", "classifier=svm")
    assert list(replaced.space) == ["features.window", "classifier.sigma", "classifier.C"]
    assert config("method=jdkcrt", "features=weighted_filter")["features"]["window"] == 9
    assert config("method=jdkcrt", "classifier=dkcrt")["classifier"]["lam"] == 0.001


def test_parameters_without_effect_are_not_searched():
    space = method_of(*TINY, "method=wsskcrt", "features.filter=none").space
    assert list(space) == ["classifier.lam"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("method=wskcrt", "Unknown method 'wskcrt'. Did you mean 'wsskcrt'"),
        ("metod=crt", "Did you mean 'method'"),
        ("classifier.lamda=1", "Did you mean 'classifier.lam'"),
        ("clasifier.lam=1", "Did you mean 'classifier.lam'"),
        ("window=5", "Did you mean 'features.window'"),
        ("tracking.url=x", "Did you mean 'tracking.uri'"),
        ("classifier.search.lamb=[1]", "classifier.lam"),
        ("features.filter=weigthed", "Unknown features.filter 'weigthed'. Did you mean 'weighted'"),
        ("features.window=4", "features.window must be odd, such as 3 or 5"),
        ("classifier.lam=abc", "classifier.lam must be a number above 0, not 'abc'"),
        ("classifier.lam=nan", "classifier.lam must be a number"),
        ("classifier.search.lam=[-1]", "classifier.lam must be a number"),
        ("classifier.search.lam=7", "Give a list"),
        ("classifier.lam=1,2", "run -m"),
        ("repeats=0", "repeats must be a whole number"),
        ("split.count=2.5", "split.count must be a whole number"),
        ("split=masks", "split.count goes with split=per_class"),
        ("dataset.image=x.mat", "dataset.image goes with dataset=files"),
        ("classifier._target_=no.Such", "Cannot import"),
        ("kcrt", "key=value"),
    ],
)
def test_mistakes_get_a_short_message(override, message):
    with pytest.raises(UserError) as raised:
        repeat_of(*TINY, override)
    assert message in str(raised.value)
    assert "\n" not in str(raised.value)


def test_a_missing_path_is_named():
    with pytest.raises(UserError, match=r"dataset\.image must be set"):
        config("dataset=files")


@pytest.mark.parametrize("path", ["~/Forêt (2020)/a b,c=1.mat", "C:\\data\\x.mat", "007"])
def test_paths_are_taken_as_typed(path):
    for written in (path, f"'{path}'"):
        assert config("dataset=files", f"dataset.image={written}")["dataset"]["image"] == path


def test_sweeps_use_hydras_grammar():
    fixed, axes = parse_sweep(["method=crc,crt", "seed=range(1,3)", "a=[1,2]", "b=1e-3,0.1"])
    assert [(o.key, o.value) for o in fixed] == [("a", [1, 2])]
    assert axes == {"method": ["crc", "crt"], "seed": [1, 2], "b": [0.001, 0.1]}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_users_method_file_in_any_encoding_pins_what_it_sets(tmp_path, encoding, line_end):
    text = "defaults: [wsskcrt, _self_]\nmethod:\n  title: Forêt\nclassifier:\n  lam: 2e-3\n"
    (tmp_path / "method").mkdir()
    (tmp_path / "method/mine.yaml").write_bytes(text.replace("\n", line_end).encode(encoding))
    mine = Composer(tmp_path)(parse([*TINY, "method=mine"]))
    method = Planner().method(mine)
    assert mine["method"]["title"] == "Forêt"
    assert (method.classifier.lam, list(method.space)) == (
        2e-3,
        ["features.window"],
    )


def test_broken_yaml_is_refused_with_its_line(tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method/mine.yaml").write_text("classifier:\n  lam: 1\n  lam: 2\n")
    with pytest.raises(UserError, match=r"mine\.yaml, line 3 .* duplicate key"):
        Composer(tmp_path)


def test_a_scenes_name_chooses_no_value_and_a_users_widths_stay_relative():
    def width(*overrides):
        classifier = method_of(*TINY, "method=asmgssk", *overrides).classifier
        return classifier.sigma_w, classifier.widths, classifier.C

    assert width() == (2**-7, "absolute", 1097.496)
    for name in ("Pavia_my_farm", "pavia_university"):
        assert width(f"dataset.name={name}") == width()
    assert width("classifier.sigma_w=0.5")[:2] == (0.5, "median")
    assert width("classifier.search.sigma_w=[1,2]")[1] == "median"


@pytest.mark.parametrize(
    ("dataset", "stem", "name", "expected"),
    [
        ("pavia_university", "PaviaU", "pavia_university", (2**-5, 630.3459)),
        ("pavia_university", "PaviaU", "campus", (2**-5, 630.3459)),
        ("pavia_crop", "UPavia_Subset", "pavia_crop", (2**-5, 630.3459)),
        ("pavia_centre", "Pavia", "pavia_centre", (2**-7, 1097.496)),
        ("pavia_centre", "Pavia", "pavia_university", (2**-7, 1097.496)),
    ],
)
def test_pavias_values_apply_only_to_the_catalogs_pavia_university(
    tmp_path, small_scene, dataset, stem, name, expected
):
    labels = {"gt": small_scene.labels.astype("u1")}
    scipy.io.savemat(tmp_path / f"{stem}.mat", {"cube": small_scene.cube, **labels})
    scipy.io.savemat(tmp_path / f"{stem}_gt.mat", labels)
    scene = (f"dataset={dataset}", f"dataset.folder={tmp_path}", f"dataset.name={name}")
    classifier = method_of(*scene, "method=asmgssk").classifier
    assert (classifier.sigma_w, classifier.C) == expected


@pytest.mark.parametrize(("where", "expected"), [("synthetic", 2), ("my_farm", 2), ("my", 1)])
def test_a_value_for_one_scene_needs_its_whole_name(where, expected):
    value = f"classifier.C=1 or 2 on {where}"
    assert expected == method_of(*TINY, "dataset.name=my_farm", "method=svm", value).classifier.C


def test_an_override_for_the_mnf_form_says_that_it_has_no_effect(caplog):
    method_of(*TINY, "method=mwasck_mnf", "features.components=5")
    assert not caplog.text
    method_of(*TINY, "method=mwasck", "features.components=5")
    assert "features.components has no effect on mwasck" in caplog.text
