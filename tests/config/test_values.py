"""Hydra's rules hold for a value, whatever its letters."""

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from hsi_exp.config.values import values_of
from tests.helpers import ONE_JOB, TINY, results, summary


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("[Forêt,no,011]", [["Forêt", "no", "011"]]),
        ("Køge #1", ["Køge #1"]),
        ("Køge,Århus", ["Køge", "Århus"]),
        ("水,'é, è',1e3,null", ["水", "é, è", 1000.0, None]),
        ("{1:Forêt,2:off,é:1_0}", [{1: "Forêt", 2: "off", "é": 10}]),
        ("[Soil & rock,yes,12:30]", [["Soil & rock", "yes", "12:30"]]),
        ("[Côte d'Azur,l'eau,no]", [["Côte d'Azur", "l'eau", "no"]]),
        ("[Corn (no-till),'a (b)',x=1,no,]", [["Corn (no-till)", "a (b)", "x=1", "no"]]),
        ("Køge (2020, May),Århus", ["Køge (2020, May)", "Århus"]),
        ('{"a b": [1, "no"], "2": é}', [{"a b": [1, "no"], "2": "é"}]),
        ("zq0000EAé", ["zq0000EAé"]),
        ("${dataset.name}-é", ["${dataset.name}-é"]),
        ("plot [2]", ["plot [2]"]),
        ("sort(ø,b,é)", ["b", "é", "ø"]),
        ("range(3,1,-1)", [3, 2]),
    ],
)
def test_a_value(written, expected):
    assert repr(values_of("key", written)) == repr(expected)


WORDS = st.sampled_from(["Q", "a Q", "'Q,1'", "1Q", "no", "011", "1e3", "true", "null"])
VALUES = st.recursive(
    WORDS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{','.join(items)}]")
        | inner.map(lambda item: f"{{Q:{item}}}")
    ),
    max_leaves=6,
)


@given(VALUES, st.sampled_from("éø水Я🌲&#"))
def test_any_letter_is_read_as_hydra_reads_a_plain_one(written, letter):
    plain = OverridesParser.create().parse_override(f"key={written}").value()
    (found,) = values_of("key", written.replace("Q", letter))
    assert repr(found) == repr(plain).replace("Q", letter)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("range(100,1)", "holds no value"),
        ("range(1.0,2.0,-1)", "holds no value"),
        ("range(0,nan)", "holds no value"),
        ("range(1,2,0)", "step of 0"),
        ("range(1,2,0.0)", "step of 0"),
        ("shuffle(range(0,1000000000))", "limit of 100,000 runs"),
        ("shuffle(range(0,inf))", "limit of 100,000 runs"),
        (f"range({10**400})", "limit of 100,000 runs"),
        ("range(a,b)", "Cannot read"),
        ("choice()", "Cannot read"),
        ("[Forêt,no", "Cannot read"),
    ],
    ids=lambda value: value[:30],
)
def test_a_sweep_that_cannot_be_meant_is_refused_at_once(cli, written, cause):
    assert cause in cli("run", "-m", "method=svm", f"classifier.C={written}", status=2)


def test_names_outside_ascii_reach_the_results(cli):
    common = (*TINY, "method=crc", "tune=none", "maps=false", ONE_JOB, "output=out")
    cli("run", "-m", *common, "dataset.name=Køge #1,Århus")
    assert [row["dataset"] for row in results("out")] == ["Køge #1", "Århus"]


def test_class_names_stay_as_typed(cli, small_scene):
    np.savez("scene.npz", image=small_scene.cube, labels=small_scene.labels)
    given = ("dataset=files", "dataset.image=scene.npz", "dataset.class_names=[Forêt,no,011,x]")
    cli("run", *given, "method=crc", "tune=none", "maps=false", "output=out")
    names = [found["name"] for found in summary("out")["runs"][0]["classes"]]
    assert names == ["Forêt", "no", "011", "x"]


@pytest.mark.parametrize("address", ["", "null", "' '"])
def test_dask_without_an_address_is_refused(cli, address):
    printed = cli("run", *TINY, "parallel=dask", f"parallel.address={address}", status=2)
    assert "parallel.address must be the scheduler's" in printed
